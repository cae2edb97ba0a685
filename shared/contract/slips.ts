import { badParams, quote } from '../base/bus-error.js'
import { isPlain } from '../base/collections.js'
import type { Log } from '../base/log.js'
import { didYouMean } from '../base/nearest.js'
import { warnOfUnknownOptions } from '../base/unknown-options.js'
import type { AnyContract, Member } from './contract.js'

// Everyday slips that the compiler can't see, or that are made without one.

const CALL_DEFAULTS = ['timeoutMs', 'resetTimeoutOnProgress', 'retry']
const CALL_OPTIONS = [...CALL_DEFAULTS, 'signal', 'priority', 'peer', 'onProgress', 'optimistic']
const COMMON_FIELDS = ['kind', 'errors', 'meta', 'description']
const FIELDS: Record<Member['kind'], string[]> = {
  method: ['input', 'output', 'progress', ...CALL_DEFAULTS],
  stream: ['input', 'item'],
  channel: ['input', 'send', 'receive'],
  event: ['data', 'retain', 'key'],
  state: ['data', 'key', 'firstPaint'],
  liveQuery: ['input', 'output', 'timeoutMs'],
  job: ['input', 'state', 'output', 'errors'],
}

export function warnOfUnknownFields(log: Log, { $namespace, $members, $defaults }: AnyContract): void {
  warnOfUnknownOptions(log, `contract('${$namespace}')`, $defaults, [...CALL_DEFAULTS, 'context', 'errors'])
  for (const [name, member] of Object.entries($members)) {
    const taker = `${member.kind}() of ${$namespace}.${name}`
    warnOfUnknownOptions(log, taker, member, [...FIELDS[member.kind], ...COMMON_FIELDS])
  }
}

/** An instance's other methods are its helpers, and so is a name that starts with `_`. */
export function warnOfExtraHandlers(log: Log, namespace: string, handlers: unknown, wanted: string[]): void {
  if (!isPlain(handlers)) return
  for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(handlers))) {
    if (typeof value !== 'function' || wanted.includes(name) || name.startsWith('_')) continue
    const problem = `The service "${namespace}" has a handler ${quote(name)} that no call can reach`
    log.warn(`${problem}: its contract has no such method.${didYouMean(name, wanted)}`)
  }
}

/** Refuses `api.count({ signal })`, where the options stand in the place of params that the member doesn't take. */
export function checkNotOptions(member: Member | undefined, name: string, params: unknown): void {
  if (!member || (member as { input?: unknown }).input || !isPlain(params) || !FIELDS[member.kind].includes('input'))
    return
  const keys = Object.keys(params)
  if (keys.length === 0 || !keys.every((key) => CALL_OPTIONS.includes(key))) return
  throw badParams(`${name} takes no params, and its options come second: ${name}(undefined, { ${keys.join(', ')} }).`)
}
