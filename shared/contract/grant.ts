import { attempt, noop } from '../base/async.js'
import { badParams, quote } from '../base/bus-error.js'
import { isObject } from '../base/collections.js'
import type { Rules } from './access.js'
import { type Address, addressOf, serviceAddress } from './address.js'
import { addChannel } from './channels.js'
import type { AnyContract, AnyTopic, Member } from './contract.js'
import { pathOf } from './contract.js'
import { parsePattern } from './pattern.js'

/** What a peer may do. Whatever is left out, it may not. */
export interface Grant {
  /** Contracts, their members, 'namespace.*', 'namespace.method', 'host:port', or '*' for everything. Covers streams and events. */
  readonly call?: readonly (AnyContract | (Member & { readonly $namespace?: never }) | string)[]
  /** Contracts, 'namespace' or 'host:port'. */
  readonly serve?: readonly (AnyContract | string)[]
  /** Topics and patterns. */
  readonly publish?: readonly (AnyTopic | string)[]
  readonly subscribe?: readonly (AnyTopic | string)[]
}

function listOf<T>(list: readonly T[] | undefined, key: string): readonly T[] {
  if (list !== undefined && !Array.isArray(list)) throw badParams(`A grant's \`${key}\` must be an array.`)
  return list ?? []
}

/** The address of a contract, 'namespace', 'namespace.*' or 'host:port'. */
export function addressOfEntry(entry: AnyContract | string): Address {
  if (isObject(entry) && typeof entry.$namespace === 'string') return serviceAddress(entry.$namespace)
  if (typeof entry !== 'string') throw badParams(`Expected a contract or a name, and got ${quote(entry)}.`)
  const address = /^(.*):(\d+)$/.exec(entry)
  return address ? addressOf(address[1], Number(address[2])) : serviceAddress(entry.replace(/\.\*$/, ''))
}

/** A member stands for its name. */
export function namedEntry(entry: AnyContract | Member | string): AnyContract | string {
  const path = pathOf(entry)
  if (path === undefined && isObject(entry) && 'kind' in entry && !('$namespace' in entry)) {
    throw badParams("A grant's `call` takes a member from its contract, like `notes.get`, and not a bare definition.")
  }
  return path ?? (entry as AnyContract | string)
}

function addCall(call: Rules['call'], entry: AnyContract | string): void {
  if (typeof entry !== 'string' || /^[^.]*:|:\d+$/.test(entry) || entry.endsWith('.*')) {
    call.set(addressOfEntry(entry), true)
    return
  }
  if (entry === '*') {
    call.set('*', true)
    return
  }
  const [, namespace, method] = /^([^.]+)\.([^*]+)$/.exec(entry) ?? []
  if (method === undefined) {
    const forms = 'a contract, "namespace.*", "namespace.method" or "host:port"'
    throw badParams(`A grant's \`call\` can't hold ${quote(entry)}. Write ${forms}.`)
  }
  const address = serviceAddress(namespace)
  const methods = call.get(address) ?? new Set<string>()
  if (methods !== true) call.set(address, methods.add(method))
}

export function rulesOf(grant: Grant): Rules {
  if (!isObject(grant as unknown) || Array.isArray(grant)) {
    throw badParams('A grant must be an object, like { call: [notes] }.')
  }
  const call: Rules['call'] = new Map()
  for (const entry of listOf(grant.call, 'call')) {
    // A channel's name may hold anything. Where it also reads as a service's member or an address, it grants that too.
    const add = (): void => addCall(call, namedEntry(entry))
    if (addChannel(call, entry)) attempt(add, noop, noop)
    else add()
  }
  const patterns = (key: 'publish' | 'subscribe'): string[][] =>
    listOf(grant[key], key).map((entry) => parsePattern(typeof entry === 'string' ? entry : entry?.name))
  const serve = new Set(listOf(grant.serve, 'serve').map(addressOfEntry))
  return { call, serve, publish: patterns('publish'), subscribe: patterns('subscribe') }
}
