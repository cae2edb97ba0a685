import type { BusError } from '../../base/bus-error.js'
import type { Address } from '../../contract/address.js'
import type { BusEvent, Errors, Member, Method } from '../../contract/contract.js'
import { replySchemaOf } from '../../contract/describe.js'
import type { Schema } from '../../contract/schema/standard.js'
import type { Extra, Kind, ServerFrame } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import type { Packed } from '../../values/pack.js'

/** The schemas of an exchange's values, which say what is secret in them. Where they aren't known, none is recorded. */
export interface PayloadSchemas {
  readonly input?: Schema
  readonly output?: Schema
  /** A job's. */
  readonly state?: Schema
  readonly errors?: Errors
  readonly uri?: string
}

export function payloadSchemasOf(member: Member): PayloadSchemas {
  const { input, errors } = member as Partial<Method>
  const state = member.kind === 'job' ? member.state : undefined
  return { input: input ?? (member as Partial<BusEvent>).key, output: replySchemaOf(member), state, errors }
}

/** What an observer is told of an exchange as it begins. */
export interface ExchangeFacts {
  readonly kind: Kind
  readonly address: Address
  readonly method: string
  readonly value?: Packed
}

/** The caller's part in an observed exchange. */
export interface OutgoingSpan {
  /** It is being sent to this peer. Returns what goes with it, for the observer at the other end. */
  sendTo(peer: string): Extra['trace']
  end(failure?: { error: unknown }): void
}

/** The serving end's part. */
export interface IncomingSpan {
  run(handler: () => void): void
  /** The caller's context has passed `schema`. */
  identified(context: unknown, schema: Schema): void
  sent(frame: ServerFrame): void
  end(failure?: { error: unknown }): void
}

/** Sees the exchanges that a peer makes and serves. Tracing is one. */
export interface Observer {
  /** `previous` is the attempt before this one. */
  calling(
    exchange: ExchangeFacts,
    schemas: () => PayloadSchemas | undefined,
    previous?: OutgoingSpan,
  ): OutgoingSpan | undefined
  serving(
    exchange: ExchangeFacts & { readonly link: Link; readonly extra: Extra | undefined },
    schemas: () => PayloadSchemas | undefined,
  ): IncomingSpan | undefined
  /** Observes one `emit`, which `send` delivers. */
  emitting(address: Address, method: string, data: Packed, schema: Schema | undefined, send: () => void): void
  /** The running emit or publish is going to this peer. */
  deliveredTo(peer: string): void
  /** Runs `work` as no exchange's child. */
  detached<T>(work: () => T): T
}

/** A pool's slots, for work that a process starts by itself. */
export interface PoolSlots {
  /** Runs `work` once the pool has a slot free in this process, and holds the slot until `work` has settled. */
  withSlot(exchange: ExchangeFacts, signal: AbortSignal, work: () => unknown): Promise<unknown>
}

/** Where a feature plugs into every exchange of a peer. An empty hook costs one check. */
export class Hooks {
  observer: Observer | undefined
  /** Set in the processes of a pool. */
  pool: PoolSlots | undefined
  /** Called in a worker as it begins to stop, before it waits for what is running. */
  readonly draining = new Set<(reason: BusError) => void>()
  /** A tool may give a handler to run in place of a job's own. */
  jobHandlerFor:
    | ((address: Address, member: string) => ((input: unknown, job: never) => unknown) | undefined)
    | undefined
  /** Called in a page once its new context holds everywhere. The page isn't told what that context is. */
  readonly contextChanged = new Set<() => void>()
}
