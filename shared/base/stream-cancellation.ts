import { noop, onAbort } from './async.js'
import { realm } from './realm.js'

// Carries a stream's cancellation to the bus's iterators that its handler awaits, where it didn't pass `call.signal`.
//
// A generator that awaits a quiet iterator can't be told to return, so that iterator has to be closed instead. Nothing
// passes the stream down to it, but V8's async stack trace lists who awaits a promise. So each stream runs under a
// function name of its own, and an iterator looks for that name on its first read.
//
// Only this file knows of that, and none of the bus's own clean-up depends on it. New code should pass `call.signal`.

type Read<T> = () => Promise<IteratorResult<T, undefined>>

interface V8Error {
  stackTraceLimit?: number
  prepareStackTrace?: (error: Error, sites: { isAsync(): boolean; getFunctionName(): string | null }[]) => unknown
}

/** V8 walks only as many frames as it is asked for. A read that lies deeper needs `call.signal`. */
const MAX_FRAMES = 64
/** How many awaiting functions away a stream may be. The nearest two are its handler and its loop. */
const FRAMES = { inHandler: 2, inHelpers: MAX_FRAMES }

/** A helper's promise may be shared, as a cache's is, so only a source that never ends by itself reaches that far. */
export type Reach = keyof typeof FRAMES

/** Runs a stream's loop, which must be a fresh async function, under the name that its handler's reads look for. */
export async function runAsStream(stream: { readonly signal: AbortSignal }, loop: () => Promise<void>): Promise<void> {
  const name = `portbusStream${++realm.lastStream}`
  Object.defineProperty(loop, 'name', { value: name })
  realm.streams.set(name, stream)
  try {
    await loop()
  } finally {
    realm.streams.delete(name)
  }
}

/** Asks a stream's handler for its next item. A source that it makes before its next `await` is known to be its own. */
export function nextOfStream<Step>(stream: { readonly signal: AbortSignal }, iterator: { next(): Step }): Step {
  const outer = realm.stream
  realm.stream = stream
  try {
    return iterator.next()
  } finally {
    realm.stream = outer
  }
}

/** The names of the async functions that await the running one, nearest first. */
function awaiters(): unknown[] {
  const engine = Error as unknown as V8Error
  const { stackTraceLimit, prepareStackTrace } = engine
  Reflect.set(engine, 'stackTraceLimit', MAX_FRAMES)
  Reflect.set(engine, 'prepareStackTrace', ((_error, sites) =>
    sites
      .filter((site) => site.isAsync())
      .map((site) => site.getFunctionName())) satisfies V8Error['prepareStackTrace'])
  const names: unknown = new Error().stack
  Reflect.set(engine, 'stackTraceLimit', stackTraceLimit)
  Reflect.set(engine, 'prepareStackTrace', prepareStackTrace)
  return Array.isArray(names) ? names : []
}

/** `read`, made to close and throw when the stream whose handler awaits it is cancelled. */
export function cancellableRead<T>(read: Read<T>, close: () => unknown, reach: Reach): Read<T> {
  const madeIn = reach === 'inHelpers' ? realm.stream : undefined
  const closeQuietly = (): void => void Promise.resolve(close()).catch(noop)
  let signal: AbortSignal | undefined
  let looked = false

  const readForStream: Read<T> = async () => {
    const step = read()
    if (!signal || signal.aborted) {
      // By the next microtask, the reader has awaited this call.
      await undefined
      const names = awaiters().slice(0, FRAMES[reach]) as string[]
      signal = realm.streams.get(names.find((name) => realm.streams.has(name)) ?? '')?.signal
      // A handler that races its reads, or that was compiled to plain promises, leaves no awaiter. A loop that the
      // handler only started is an awaiter that doesn't lead to the stream: that source is the service's, and lives on.
      if (madeIn && (names.length === 0 || signal === madeIn.signal)) onAbort(madeIn.signal, () => closeQuietly())
    }
    const own = signal
    const unlisten = onAbort(own, closeQuietly)
    const result = await step.finally(unlisten)
    // Ending quietly would let the handler take a cut-off input for a whole one.
    own?.throwIfAborted()
    return result
  }

  return () => {
    const mayBeStream = signal !== undefined || (!looked && realm.streams.size > 0)
    looked = true
    return mayBeStream ? readForStream() : read()
  }
}
