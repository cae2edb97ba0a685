import { attempt, type MaybePromise, noop, onAbort } from '../../base/async.js'
import { AsyncQueue, iteratorOf } from '../../base/async-queue.js'
import { BusError, badParams, quote } from '../../base/bus-error.js'

export interface FromCallbackOptions {
  /** Items kept for a slow reader. Default 1000. */
  readonly max?: number
  /** Past `max`: fail the stream with `OVERLOADED` (the default), or drop the oldest or the newest item. */
  readonly whenFull?: 'reject' | 'drop-oldest' | 'drop-newest'
  /** Ends the stream. In a stream's handler, pass `call.signal` unless the handler returns this very stream. */
  readonly signal?: AbortSignal
}

export interface SourceControl {
  end(): void
  fail(error: unknown): void
}

// biome-ignore lint/suspicious/noConfusingVoidType: a source need not return a clean-up
type Cleanup = (() => unknown) | void

/** Turns a watcher into a stream. It starts on the first read, and its clean-up runs once, however the stream ends. */
export function fromCallback<T>(
  start: (push: (item: T) => void, control: SourceControl) => MaybePromise<Cleanup>,
  { max = 1000, whenFull = 'reject', signal }: FromCallbackOptions = {},
): AsyncIterableIterator<T> {
  if (!(max >= 1) || !['reject', 'drop-oldest', 'drop-newest'].includes(whenFull)) {
    const given = `max ${quote(max)} and whenFull ${quote(whenFull)}`
    throw badParams(`fromCallback got ${given}. Give 1 or more, and 'reject', 'drop-oldest' or 'drop-newest'.`)
  }
  const queue = new AsyncQueue<T>()
  let started = false
  let cleanup: Cleanup
  let unlisten = noop
  let cleaning: Promise<unknown> | undefined

  const clean = (): void => {
    unlisten()
    const run = cleanup
    cleanup = undefined
    if (typeof run !== 'function') return
    cleaning = new Promise((resolve) => resolve(run()))
    cleaning.catch(noop)
  }
  const finish = (failure?: { error: unknown }): void => {
    queue.end(failure)
    clean()
  }
  const close = (): unknown => {
    queue.abandon()
    clean()
    return cleaning
  }
  const fail = (error: unknown): void => finish({ error })
  const push = (item: T): void => {
    if (queue.ended) return
    if (queue.size >= max) {
      if (whenFull === 'drop-newest') return
      if (whenFull === 'drop-oldest') queue.shift()
      else fail(new BusError('OVERLOADED', `The reader is ${max} items behind. Raise \`max\`, or set \`whenFull\`.`))
    }
    queue.push(item)
  }
  const begin = (): void => {
    started = true
    unlisten = onAbort(signal, close)
    if (queue.ended) return
    const onStarted = (returned: Cleanup): void => {
      cleanup = returned
      if (queue.ended) clean()
    }
    attempt(() => start(push, { end: () => finish(), fail }), onStarted, fail)
  }

  return iteratorOf(
    () => {
      if (!started) begin()
      return queue.next()
    },
    close,
    'inHelpers',
  )
}
