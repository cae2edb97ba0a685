import { BusError, badParams, quote } from '../base/bus-error.js'
import { isObject } from '../base/collections.js'
import { didYouMean } from '../base/nearest.js'
import type { AnyContract, CallDefaults, Member } from './contract.js'
import type { Schema } from './schema.js'

/** What a caller without the contract needs to know of a member. */
export interface MemberInfo extends CallDefaults {
  readonly kind: Member['kind']
}

export function checkContract(contract: AnyContract, taker: string): void {
  if (!isObject(contract) || typeof contract.$namespace !== 'string') {
    throw badParams(`${taker} takes a contract, made by contract('namespace', { … }).`)
  }
}

export function describeMembers({ $members, $defaults }: AnyContract): Map<string, MemberInfo> {
  return new Map(
    Object.entries($members).map(([name, member]): [string, MemberInfo] => {
      if (member.kind !== 'method') return [name, { kind: member.kind }]
      const timeoutMs = member.timeoutMs ?? $defaults.timeoutMs ?? undefined
      return [name, { kind: 'method', timeoutMs, retry: member.retry ?? $defaults.retry }]
    }),
  )
}

/** The schema of what travels from the service to the caller. */
export function replySchemaOf(member: Member): Schema | undefined {
  if (member.kind === 'method') return member.output
  if (member.kind === 'event') return member.data
  return member.kind === 'stream' ? member.item : member.receive
}

export function noSuchMethod(namespace: string, method: string, visible: Iterable<string>): BusError {
  const name = `${namespace}.${method}`
  const names = [...visible].map((each) => `${namespace}.${each}`)
  return new BusError('METHOD_NOT_FOUND', `There is no method ${quote(name)}.${didYouMean(name, names)}`)
}
