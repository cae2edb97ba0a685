import { type DependencyList, useEffect, useMemo, useReducer } from 'react'
import { noop, soon } from '../../shared/base/async.js'
import { badParams } from '../../shared/base/bus-error.js'
import { asError, type CaughtError } from '../../shared/values/failure.js'
import { useLatest } from './use-latest.js'

export interface StreamState<Item> {
  /** Oldest first. It is a new array only when an item has come. */
  readonly items: readonly Item[]
  readonly status: 'idle' | 'streaming' | 'done' | 'cancelled' | 'error'
  readonly error: CaughtError | undefined
  /** Ends the stream, and keeps its items. */
  readonly cancel: () => void
  /** Opens it again, from no items. */
  readonly restart: () => void
}

type Open<Item> = (signal: AbortSignal) => AsyncIterable<Item>

/** One stream, read into a buffer. React renders when it can, so a burst of items costs one render. */
class Reading<Item> {
  status: StreamState<Item>['status']
  error: CaughtError | undefined
  private buffer: Item[] = []
  private snapshot: readonly Item[] | undefined
  private stop = noop

  constructor(
    isOn: boolean,
    private readonly keep: number,
    private readonly changed: () => void,
  ) {
    this.status = isOn ? 'streaming' : 'idle'
  }

  get items(): readonly Item[] {
    this.snapshot ??= this.buffer.slice(-this.keep)
    return this.snapshot
  }

  /** Returns what stops it. */
  start(open: Open<Item>): () => void {
    const controller = new AbortController()
    // An effect runs again when a hidden tree is shown.
    if (this.status !== 'streaming' || this.buffer.length > 0) {
      this.buffer = []
      this.snapshot = undefined
      this.settle('streaming')
    }
    // StrictMode stops the first start at once, and the service needn't see that one.
    soon(() => controller.signal.aborted || this.read(open, controller.signal))
    this.stop = (): void => controller.abort()
    return this.stop
  }

  readonly cancel = (): void => {
    this.stop()
    if (this.status === 'streaming') this.settle('cancelled')
  }

  private async read(open: Open<Item>, signal: AbortSignal): Promise<void> {
    try {
      const iterator = open(signal)?.[Symbol.asyncIterator]?.()
      if (!iterator) throw badParams('The function given to useStream must return a stream, such as api.search(text).')
      signal.addEventListener('abort', () => Promise.resolve(iterator.return?.()).catch(noop))
      for (let step = await iterator.next(); !step.done && !signal.aborted; step = await iterator.next()) {
        if (this.buffer.push(step.value) >= 2 * this.keep) this.buffer = this.buffer.slice(-this.keep)
        // Without a snapshot, a render is already on its way.
        if (this.snapshot) this.changed()
        this.snapshot = undefined
      }
      if (!signal.aborted) this.settle('done')
    } catch (error) {
      if (!signal.aborted) this.settle('error', asError(error))
    }
  }

  private settle(status: StreamState<Item>['status'], error?: CaughtError): void {
    this.status = status
    this.error = error
    this.changed()
  }
}

const increment = (count: number): number => count + 1

/** Reads a stream into state. It opens anew when `deps` change, and ends on unmount. Without `open` it is idle. */
export function useStream<Item>(
  open: Open<Item> | null | undefined | false,
  deps: DependencyList,
  { keep = Infinity }: { /** How many of the newest items to hold. */ readonly keep?: number } = {},
): StreamState<Item> {
  if (!Array.isArray(deps) || (open && typeof open !== 'function')) {
    throw badParams('useStream takes a function and what it depends on: useStream(() => api.search(text), [text]).')
  }
  if (!(keep >= 1)) throw badParams('`keep` is a count of items, at least 1.')
  const latest = useLatest(open)
  const [, changed] = useReducer(increment, 0)
  const [restarts, restart] = useReducer(increment, 0)
  const isOn = Boolean(open)
  const reading = useMemo(() => new Reading<Item>(isOn, keep, changed), [isOn, keep, restarts, ...deps])
  useEffect(() => (latest.current ? reading.start(latest.current) : undefined), [reading, latest])
  const { items, status, error, cancel } = reading
  return { items, status, error, cancel, restart }
}
