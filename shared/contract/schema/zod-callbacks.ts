import { markHandled } from '../../base/async.js'
import type { ParseContext, Payload, RawIssue } from './zod.js'

// Runs an author's refinements and transforms once each, although only calling one shows that it returns a promise.
//
// A parse starts on zod's fast synchronous path, and records what each callback gave. At the first promise it is
// suspended: no more callbacks run, and its result is thrown away. A second run, which can await, meets the same
// callbacks in the same order, takes their results from the record up to that promise, and calls the rest.

type Callback = (value: unknown, payload: Payload) => unknown

const copyOf = (issue: RawIssue): RawIssue => ({ ...issue, path: issue.path?.slice() })

export class CallbackRecord {
  state: 'recording' | 'suspended' | 'replaying' | 'live' = 'recording'
  /** What each transform returned, or the value as each check left it. */
  private readonly results: unknown[] = []
  /** The issues that a callback raised, by its place in `results`. */
  private raised: Map<number, RawIssue[]> | undefined
  private pending: { promise: Promise<unknown>; payload: Payload; issueCount: number } | undefined
  private replayed = 0

  constructor(public context: ParseContext) {}

  /** Starts another run. With no promise pending, it goes on recording where the record ends. */
  replay(context: ParseContext): void {
    this.state = this.results.length > 0 ? 'replaying' : 'recording'
    this.context = context
    this.replayed = 0
    // The pending callback holds the first run's payload, and what it adds to it from now on is its own.
    if (this.pending) this.pending.issueCount = this.pending.payload.issues.length
  }

  call(callback: Callback, payload: Payload, isCheck: boolean): unknown {
    switch (this.state) {
      case 'recording':
        return this.record(callback, payload, isCheck)
      case 'replaying':
        return this.takeRecorded(payload, isCheck)
      case 'suspended':
        return undefined
      default: {
        const result = this.context.async ? callAsync(callback, payload) : callback(payload.value, payload)
        if (!(result instanceof Promise)) return result
        this.context.async = true
        return markHandled(result)
      }
    }
  }

  private record(callback: Callback, payload: Payload, isCheck: boolean): unknown {
    const before = payload.issues.length
    const result = callback(payload.value, payload)
    if (payload.issues.length > before) {
      this.raised ??= new Map()
      this.raised.set(this.results.length, payload.issues.slice(before).map(copyOf))
    }
    this.results.push(isCheck ? payload.value : result)
    if (!(result instanceof Promise)) return result
    this.pending = { promise: markHandled(result), payload, issueCount: 0 }
    this.state = 'suspended'
    return undefined
  }

  private takeRecorded(payload: Payload, isCheck: boolean): unknown {
    const place = this.replayed++
    for (const issue of this.raised?.get(place) ?? []) payload.issues.push(issue)
    if (isCheck) payload.value = this.results[place]
    const { pending } = this
    if (!pending && this.replayed === this.results.length) this.state = 'recording'
    if (!pending || this.replayed < this.results.length) return isCheck ? undefined : this.results[place]
    this.state = 'live'
    this.context.async = true
    const finish = (result: unknown): unknown => {
      for (const issue of pending.payload.issues.slice(pending.issueCount)) payload.issues.push(issue)
      return result
    }
    return markHandled(pending.promise.then(finish))
  }
}

/** A throw would abandon the promises that the parse has started, and zod awaits one check's only after another's. */
function callAsync(callback: Callback, payload: Payload): unknown {
  try {
    const result = callback(payload.value, payload)
    return result instanceof Promise ? markHandled(result) : result
  } catch (error) {
    return markHandled(Promise.reject(error))
  }
}

/** zod gives a callback no context, so the record is kept here while the synchronous part of its parse runs. */
let current: CallbackRecord | undefined

export function withRecord<T>(record: CallbackRecord, run: () => T): T {
  const outer = current
  current = record
  try {
    return run()
  } finally {
    current = outer
  }
}

export function runCallback(callback: Callback, payload: Payload, isCheck: boolean): unknown {
  return current ? current.call(callback, payload, isCheck) : callAsync(callback, payload)
}
