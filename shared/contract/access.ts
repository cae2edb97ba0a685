import { BusError, quote } from '../base/bus-error.js'
import { type Address, FUNCTIONS, isService } from './address.js'
import { covers } from './pattern.js'
import type { PeerInfo } from './peer-info.js'

/** A grant, checked and ready to cross a port. */
export interface Rules {
  /** By address, or '*' for every address: the methods, or `true` for all of them. */
  readonly call: Map<Address, true | Set<string>>
  readonly serve: Set<Address>
  readonly publish: string[][]
  readonly subscribe: string[][]
}

/** The access of main, and of a worker that was given no grant. */
export const FULL_ACCESS = 'full'

/** What a peer may do: everything, or what all of its rules allow. A Web Worker has its page's and its own. */
export type Access = typeof FULL_ACCESS | readonly [Rules, ...Rules[]]

/** What both `access` and `rules` allow. */
export function narrowed(access: Access, rules: Rules): Access {
  return access === FULL_ACCESS ? [rules] : [...access, rules]
}

/** Without `method`: whether anything at the address may be called, which is what makes it visible. */
export function mayCall(access: Access, address: Address, method?: string): boolean {
  if (access === FULL_ACCESS) return true
  if (address === FUNCTIONS) return false
  for (const { call } of access) {
    const methods = call.get('*') ?? call.get(address)
    if (methods !== true && (!methods || (method !== undefined && !methods.has(method)))) return false
  }
  return true
}

export function mayServe(access: Access, address: Address): boolean {
  return access === FULL_ACCESS || access.every(({ serve }) => serve.has(address))
}

export function mayUseTopic(access: Access, verb: 'publish' | 'subscribe', pattern: readonly string[]): boolean {
  return access === FULL_ACCESS || access.every((rules) => rules[verb].some((granted) => covers(granted, pattern)))
}

export function forbidden(peer: PeerInfo, verb: keyof Rules, what: string, hint = ''): BusError {
  const where = { window: 'host.attach()', 'web-worker': "adopt() and its page's", utility: 'host.spawn()', main: '' }
  const message = `The ${peer.kind} ${quote(peer.name)} may not ${verb} ${quote(what)}.`
  const fix = `Add ${quote(what)} to \`${verb}\` in its grant, in ${where[peer.kind]}.`
  return new BusError('FORBIDDEN', `${message} ${fix}${hint}`, { data: { missing: { [verb]: [what] } } })
}

/** How `serve` names an address. */
export function servedName(address: Address): string {
  return isService(address) ? address.slice(0, -2) : address
}
