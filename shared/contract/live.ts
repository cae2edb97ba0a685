import type { MaybePromise } from '../base/async.js'
import type { CaughtError } from '../values/failure.js'

/**
 * A `Live` has a number under this key that goes up whenever the peer's context changes. It is for code that keeps a
 * value which the mirror has dropped, and a page may have two copies of the library.
 */
export const CONTEXT_SERIAL = Symbol.for('portbus.contextSerial')

export type LiveStatus = 'idle' | 'loading' | 'ready' | 'reconnecting' | 'error'

/** A value, or a function that makes it from the current one. */
export type Update<T, Next = T> = Next | ((current: T) => Next)

export interface LiveOptions {
  readonly signal?: AbortSignal
  /** Gets each error that the live value comes to show, and what the listener throws. */
  readonly onError?: (error: CaughtError) => void
  readonly onStatus?: (status: LiveStatus) => void
}

export interface LiveSubscription {
  (): void
  /** Resolves once the owner's value is there, and rejects with an error that comes first. Never unhandled. */
  readonly ready: Promise<void>
}

/** A peer's mirror of a state or a live query. Its functions work unbound. */
export interface Live<T> {
  /** `undefined` while nothing listens, and until the first value. Reading it doesn't subscribe. */
  readonly value: T | undefined
  readonly status: LiveStatus
  /** Set while `status` is `error`. */
  readonly error: CaughtError | undefined
  /**
   * Calls `listener` with the current value, at once if there is one, and then with each new one. When a change of
   * grant or context takes the value away, it is called with `undefined`.
   */
  subscribe(listener: (value: T) => unknown, options?: LiveOptions | (() => void)): LiveSubscription
  /** The value, no older than the owner's was when it was asked. */
  get(options?: { readonly signal?: AbortSignal; readonly timeoutMs?: number }): Promise<T>
}

/** Shows a guess in a mirror until its call has had its effect. */
export type SetOptimistic = <T>(live: Live<T>, update: NoInfer<Update<T>>) => void

/** A state as its owner holds it. Its functions work unbound. */
export interface OwnedState<T, Next = T> {
  readonly value: T
  /** Throws on a value that the schema refuses, and keeps the old one. */
  set(update: Update<T, Next>): void
  /** The value, once `load` has run where there is one. */
  get(): Promise<T>
  /** Calls `listener` with the current value, and then with each new one. Returns what stops it. */
  subscribe(listener: (value: T) => unknown): LiveSubscription
}

export interface OwnedKey<T, Next = T> extends OwnedState<T, Next> {
  /** Forgets the key's value, without `unload`. Its readers get `initial`, or what `load` gives. */
  delete(): void
}

export interface PersistOptions<Next> {
  /** Default 1. */
  readonly version?: number
  /** Gets a stored value of another version, or one that the schema refuses, and gives the value to use. */
  // biome-ignore lint/suspicious/noExplicitAny: only the author knows what earlier versions stored
  readonly migrate?: (stored: any, from: number) => MaybePromise<Next>
}

/** Where a state's value comes from: `initial`, which `persist` may override, or `load`. */
export type StateOptions<Key = unknown, T = unknown, Next = T> =
  | {
      readonly initial: Next
      readonly persist?: boolean | PersistOptions<Next>
      readonly load?: undefined
      readonly unload?: undefined
    }
  | {
      /** Runs before a key's first reader or `get()`. */
      readonly load: (key: Key) => MaybePromise<Next>
      /** Runs after a key's last reader has left, and when the service stops. */
      readonly unload?: (key: Key, value: T) => unknown
      readonly initial?: undefined
      readonly persist?: undefined
    }
