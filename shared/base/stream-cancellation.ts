import { noop, onAbort } from './async.js'
import { realm } from './realm.js'

// A generator that awaits a quiet iterator can't be told to return, so a stream's cancellation has to reach that
// iterator. Nothing passes it down, but V8's async stack trace lists who awaits a promise: each stream runs under a
// function name of its own, and an iterator looks for that name on its first read.

type Read<T> = () => Promise<IteratorResult<T, undefined>>

interface V8Error {
  stackTraceLimit?: number
  prepareStackTrace?: (error: Error, sites: { isAsync(): boolean; getFunctionName(): string | null }[]) => unknown
}

const MAX_FRAMES = 64
/** How many awaiting functions away a stream may be. The nearest two are its handler and its loop. */
const FRAMES = { inHandler: 2, inHelpers: MAX_FRAMES }

/** A helper's promise may be shared, as a cache's is, so only a source that never ends by itself reaches that far. */
export type Reach = keyof typeof FRAMES

/** Runs a stream's loop, a fresh async function, so that the bus's iterators that its handler awaits are cancelled with it. */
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

function awaitingStream(reach: Reach): AbortSignal | undefined {
  const engine = Error as unknown as V8Error
  const { stackTraceLimit, prepareStackTrace } = engine
  Reflect.set(engine, 'stackTraceLimit', MAX_FRAMES)
  Reflect.set(engine, 'prepareStackTrace', ((_error, sites) =>
    sites
      .filter((site) => site.isAsync())
      .slice(0, FRAMES[reach])
      .map((site) => site.getFunctionName())) satisfies V8Error['prepareStackTrace'])
  const names: unknown = new Error().stack
  Reflect.set(engine, 'stackTraceLimit', stackTraceLimit)
  Reflect.set(engine, 'prepareStackTrace', prepareStackTrace)
  return Array.isArray(names) ? realm.streams.get(names.find((name) => realm.streams.has(name)))?.signal : undefined
}

/** `read`, made to close and throw when the stream whose handler awaits it is cancelled. */
export function cancellableRead<T>(read: Read<T>, close: () => unknown, reach: Reach): Read<T> {
  let signal: AbortSignal | undefined
  let looked = false

  const readForStream: Read<T> = async () => {
    const step = read()
    if (!signal || signal.aborted) {
      // By the next microtask, the reader has awaited this call.
      await undefined
      signal = awaitingStream(reach)
    }
    const own = signal
    const unlisten = onAbort(own, () => void Promise.resolve(close()).catch(noop))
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
