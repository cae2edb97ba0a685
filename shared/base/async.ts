import { badParams } from './bus-error.js'

export type MaybePromise<T> = T | PromiseLike<T>

export function noop(): void {}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function'
}

/** Continues in the same tick when it can, which is what keeps synchronous handlers in order. */
export function chain<T, R>(value: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  return isThenable(value) ? (value as PromiseLike<T>).then(next) : next(value as T)
}

/** Runs `work`, sync or async, and reports its outcome in the same tick when it can. */
export function attempt<T>(
  work: () => MaybePromise<T>,
  done: (value: T) => void,
  failed: (error: unknown) => void,
): void {
  let value: MaybePromise<T>
  try {
    value = work()
    if (isThenable(value)) return void Promise.resolve(value as PromiseLike<T>).then(done, failed)
  } catch (error) {
    failed(error)
    return
  }
  done(value as T)
}

const resolved = Promise.resolve()

/** A microtask that fake timers can't take over, unlike `queueMicrotask`. */
export function soon(callback: () => void): void {
  void resolved.then(callback)
}

/** Marks a promise that callers are free to ignore. */
export function markHandled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(noop)
  return promise
}

export interface Deferred<T> {
  readonly promise: Promise<T>
  readonly resolve: (value: T) => void
  readonly reject: (error: unknown) => void
}

/** Its promise never rejects unhandled. */
export function deferred<T = void>(): Deferred<T> {
  let resolve!: (value: T) => void
  let reject!: (error: unknown) => void
  const promise = new Promise<T>((onValue, onError) => {
    resolve = onValue
    reject = onError
  })
  return { promise: markHandled(promise), resolve, reject }
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal && typeof signal.addEventListener !== 'function') {
    throw badParams('`signal` must be an AbortSignal, such as controller.signal.')
  }
}

/** Calls `listener` when the signal aborts, at once if it has. Returns what stops the listening. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (!signal) return noop
  checkSignal(signal)
  if (signal.aborted) {
    listener()
    return noop
  }
  // One listener a signal: Node warns of a leak when a signal is shared by more than ten calls.
  let group = abortGroups.get(signal)
  if (!group) {
    const listeners = new Set<() => void>()
    const fire = (): void => {
      for (const each of [...listeners]) each()
    }
    group = { listeners, fire }
    abortGroups.set(signal, group)
  }
  const { listeners, fire } = group
  if (listeners.size === 0) signal.addEventListener('abort', fire)
  listeners.add(listener)
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) signal.removeEventListener('abort', fire)
  }
}

const abortGroups = new WeakMap<AbortSignal, { listeners: Set<() => void>; fire: () => void }>()
