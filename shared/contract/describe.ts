import { BusError, badParams, quote } from '../base/bus-error.js'
import { isObject } from '../base/collections.js'
import { didYouMean } from '../base/nearest.js'
import type { AnyContract, CallDefaults, Errors, Member, Method } from './contract.js'
import type { Schema } from './schema/standard.js'
import { transforms } from './schema.js'

/** What a caller without the contract needs to know of a member. */
export interface MemberInfo extends CallDefaults {
  readonly kind: Member['kind']
  readonly description?: string
}

export function checkContract(contract: AnyContract, taker: string): void {
  if (!isObject(contract) || typeof contract.$namespace !== 'string') {
    throw badParams(`${taker} takes a contract, made by contract('namespace', { … }).`)
  }
}

export function describeMembers({ $members, $defaults }: AnyContract): Map<string, MemberInfo> {
  return new Map(
    Object.entries($members).map(([name, member]): [string, MemberInfo] => {
      const { kind, description } = member
      if (kind === 'state' || kind === 'liveQuery' || kind === 'job')
        return [name, { kind, description, timeoutMs: (member as CallDefaults).timeoutMs ?? $defaults.timeoutMs }]
      if (member.kind !== 'method') return [name, { kind, description }]
      const timeoutMs = member.timeoutMs ?? $defaults.timeoutMs ?? undefined
      return [
        name,
        {
          kind: 'method',
          description,
          timeoutMs,
          retry: member.retry ?? $defaults.retry,
          resetTimeoutOnProgress: member.resetTimeoutOnProgress ?? $defaults.resetTimeoutOnProgress,
        },
      ]
    }),
  )
}

/** For each kind of member, the field with the schema of what travels from the service to the caller. */
const REPLY_FIELD: Record<Member['kind'], string> = {
  method: 'output',
  stream: 'item',
  channel: 'receive',
  event: 'data',
  state: 'data',
  liveQuery: 'output',
  job: 'output',
}
const NO_ERRORS: Errors = {}

export function replySchemaOf(member: Member): Schema | undefined {
  return (member as unknown as Record<string, Schema | undefined>)[REPLY_FIELD[member.kind]]
}

export function errorsOf(member: Member): Errors {
  return (member as Partial<Method>).errors ?? NO_ERRORS
}

/** Whether a member's replies would come out wrong if both ends parsed them. */
export function repliesTransform(member: Member): boolean {
  const schemas = [replySchemaOf(member), (member as Partial<Method>).progress, ...Object.values(errorsOf(member))]
  return schemas.some((schema) => schema !== undefined && transforms(schema))
}

export function noSuchMethod(namespace: string, method: string, visible: Iterable<string>): BusError {
  const name = `${namespace}.${method}`
  const names = [...visible].map((each) => `${namespace}.${each}`)
  return new BusError('METHOD_NOT_FOUND', `There is no method ${quote(name)}.${didYouMean(name, names)}`)
}
