import { type Deferred, deferred } from './async.js'
import { cancellableRead, type Reach } from './stream-cancellation.js'

export const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined }

/** Items on their way from a writer to a `for await`. A failure comes out after the items before it. */
export class AsyncQueue<T> {
  private items: T[] = []
  private head = 0
  private readers: Deferred<IteratorResult<T, undefined>>[] = []
  private failure: { error: unknown } | undefined
  ended = false

  get size(): number {
    return this.items.length - this.head
  }

  push(value: T): void {
    if (this.ended) return
    const reader = this.readers.shift()
    if (reader) reader.resolve({ done: false, value })
    else this.items.push(value)
  }

  shift(): T {
    const value = this.items[this.head] as T
    this.items[this.head++] = undefined as T
    if (this.head * 2 >= this.items.length && (this.head > 64 || this.size === 0)) {
      this.items = this.items.slice(this.head)
      this.head = 0
    }
    return value
  }

  /** Removes and returns what nobody has read. */
  clear(): T[] {
    const unread = this.items.slice(this.head)
    this.items = []
    this.head = 0
    return unread
  }

  end(failure?: { error: unknown }): void {
    if (this.ended) return
    this.ended = true
    this.failure = failure
    for (const reader of this.readers.splice(0)) this.next().then(reader.resolve, reader.reject)
  }

  /** The reader has left: nothing more comes out, not even a failure. */
  abandon(): T[] {
    const unread = this.clear()
    this.end()
    this.failure = undefined
    return unread
  }

  next(): Promise<IteratorResult<T, undefined>> {
    if (this.size > 0) return Promise.resolve({ done: false, value: this.shift() })
    if (!this.ended) {
      const reader = deferred<IteratorResult<T, undefined>>()
      this.readers.push(reader)
      return reader.promise
    }
    const { failure } = this
    this.failure = undefined
    return failure ? Promise.reject(failure.error) : Promise.resolve(DONE)
  }
}

/** An iterator whose `return` works at once, where a generator's would wait behind a pending `next`. */
export function iteratorOf<T>(
  next: () => Promise<IteratorResult<T, undefined>>,
  close: () => unknown,
  reach: Reach = 'inHandler',
): AsyncIterableIterator<T> {
  const iterator: AsyncIterableIterator<T> = {
    next: cancellableRead(next, close, reach),
    async return() {
      await close()
      return DONE
    },
    [Symbol.asyncIterator]: () => iterator,
  }
  return iterator
}
