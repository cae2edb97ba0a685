import type { AnyContract, Topic } from '../../contract/contract.js'
import type { Input, Output, Schema } from '../../contract/schema/standard.js'
import type { Feed, SubscribeOptions, Target, Unsubscribe } from '../../contract/types.js'

export interface TopicMeta {
  readonly topic: string
  readonly id: string
  /** The publishing service, or else the peer. */
  readonly source: string
  /** As `Date.now()`. */
  readonly time: number
  readonly correlationId: string | undefined
}

export interface TopicMessage<T = unknown> {
  readonly data: T
  readonly meta: TopicMeta
}

export interface TopicOptions<T = unknown> extends SubscribeOptions {
  /** Higher goes first, and equals go in the order that they subscribed. Default 0. */
  readonly priority?: number
  /** Of the processes of a pool that subscribe with this name, one gets each message. */
  readonly group?: string
  readonly where?: (data: T, meta: TopicMeta) => boolean
}

/** Services, by contract or name, and peers, as a call's `peer` names them. */
type Names = AnyContract | Target | readonly (AnyContract | Target)[]

export interface PublishOptions {
  /** Only these get it. As a call does, it wakes them and waits for them to come up. */
  readonly to?: Names
  /** These finish with it before the rest get it. */
  readonly first?: Names
  readonly except?: Names
  /** Listeners of a higher `priority` finish with it before lower ones get it. */
  readonly byPriority?: boolean
  /** Whether the source's own subscriptions get it. Default false. */
  readonly includeSource?: boolean
  /** Resolve to who handled it and who failed. */
  readonly wait?: boolean
  /** How long each of `to`, `first`, `wait` and a turn of `byPriority` may wait. */
  readonly timeoutMs?: number
  /** Keep it for later subscribers. Retaining `undefined` clears the topic. */
  readonly retain?: boolean
  readonly correlationId?: string
}

/** One entry a listener, named by its service or else its peer. */
export interface PublishReport {
  readonly delivered: string[]
  readonly failed: { readonly name: string; readonly error: Error }[]
}

type DataIn<T> = T extends Topic<infer S> ? Input<S> : unknown

export interface Publish {
  <T extends Topic | string>(
    topic: T,
    data: DataIn<T>,
    options: PublishOptions & { wait: true },
  ): Promise<PublishReport>
  <T extends Topic | string>(topic: T, data: DataIn<T>, options?: PublishOptions): Promise<PublishReport | undefined>
  (topic: string): Promise<undefined>
}

type Listener<T> = (data: T, meta: TopicMeta) => unknown

export interface Subscribe {
  <S extends Schema>(topic: Topic<S>, listener: Listener<Output<S>>, options?: TopicOptions<Output<S>>): Unsubscribe
  <T = unknown>(pattern: string, listener: Listener<T>, options?: TopicOptions<T>): Unsubscribe
  <S extends Schema>(topic: Topic<S>, options?: TopicOptions<Output<S>>): Feed<TopicMessage<Output<S>>>
  <T = unknown>(pattern: string, options?: TopicOptions<T>): Feed<TopicMessage<T>>
}
