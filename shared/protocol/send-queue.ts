import { type Deferred, deferred } from '../base/async.js'
import { quote } from '../base/bus-error.js'
import { isObject } from '../base/collections.js'
import { LinkedList, type ListNode } from '../base/linked-list.js'
import { duplicate, type Packed, sizeOf } from '../values/pack.js'
import { Credit, type CreditWindow } from './credit.js'
import type { Environment } from './environment.js'
import { EVENT, type EventFrame, type EventMeta, type Frame, NOTE_ID, OPEN } from './frames.js'
import type { Limits } from './limits.js'
import type { Outbox } from './outbox.js'
import { StallDetector } from './stall-detector.js'

/** One subscription, as the link that carries its events sees it. */
export interface EventSink {
  readonly id: number
  /** Its subscriber has left or has lost the right to it, so what waits for it must not be sent. */
  readonly isCancelled: boolean
  /** How many events it has lost, and has yet to be told of. The queue keeps this count. */
  missed: number
  /** The event with this token will never be sent to it. */
  onMissed?(token: number): void
  /** Its reader has taken something again, and can be told how many events it lost. */
  catchUp(missed: number): void
}

interface Entry extends ListNode<Entry> {
  readonly frame: Frame
  readonly bytes: number
  /** Whether it needs credit. Others wait only to keep their place. */
  readonly isPaced: boolean
  /** For an event: the subscriptions that it is for. */
  sinks?: readonly EventSink[]
  /** Resolves once this entry has been sent or dropped. It is made for the first who waits for that. */
  left?: Deferred<void>
}

/** Bytes that are in the port can't be taken back, so few are let in at a time. */
const MAX_BYTES_IN_FLIGHT = 16 * 1024 * 1024
/** About what an entry costs in memory, beside its value. */
const ENTRY_BYTES = 256
/** The share of a backlog that waits here for a stopped reader, so that its quiet subscriptions lose nothing. */
const QUIET_SHARE = 1 / 8

/** What the sender may have in the port that the receiver hasn't acknowledged. */
export function linkWindowOf({ maxBacklog, maxBacklogBytes }: Limits): CreditWindow {
  return { items: maxBacklog, bytes: Math.min(maxBacklogBytes, MAX_BYTES_IN_FLIGHT) }
}

function weightOf({ bytes, sinks }: Entry): number {
  return bytes + ENTRY_BYTES + (sinks?.length ?? 0) * 8
}

/**
 * A link's flow control. Events and calls need credit, which the receiver's `ACK` returns. What has none waits here,
 * with every later frame behind it, so the link keeps one order.
 *
 * - flowing: nothing waits, and frames go straight to the outbox.
 * - waiting: frames leave as credit comes back. Nothing is dropped below `limits.maxCallBytes`.
 * - stopped: the receiver has stalled. The noisiest subscriptions lose their events until the next `ACK`.
 */
export class SendQueue {
  /** Runs before the next frame is added, where the link shares one order with other routes. */
  beforeNext: (() => void) | undefined
  private readonly entries = new LinkedList<Entry>()
  private readonly unsentOpens = new Map<number, Entry>()
  /** The subscriptions that are losing events. */
  private readonly lagging = new Set<EventSink>()
  private readonly credit: Credit
  private readonly stall: StallDetector
  /** Of the events that wait: their count, their values' bytes, and all that they take in memory. */
  private events = 0
  private eventBytes = 0
  private eventWeight = 0
  /** What the frames that only keep their place take in memory. */
  private unpacedWeight = 0

  constructor(
    private readonly env: Environment,
    private readonly outbox: Outbox,
    private readonly remote: { readonly name: string; readonly isLocal: boolean },
  ) {
    let window = linkWindowOf(env.limits)
    let limits = env.limits
    this.credit = new Credit(() => {
      if (limits !== env.limits) [limits, window] = [env.limits, linkWindowOf(env.limits)]
      return window
    })
    this.stall = new StallDetector(
      env,
      () => this.eventBytes,
      () => this.onStall(),
    )
  }

  add(frame: Frame, bytes: number, isPaced: boolean): void {
    this.beforeNext?.()
    if (this.entries.first || (isPaced && !this.credit.available)) {
      const entry = { frame, bytes, isPaced }
      this.entries.add(entry)
      if (frame[0] === OPEN && frame[1] !== NOTE_ID) this.unsentOpens.set(frame[1], entry)
      if (!isPaced) this.unpacedWeight += weightOf(entry)
      // A page that goes on calling and acknowledges nothing must pay for its replies itself.
      if (this.unpacedWeight > this.env.limits.maxBacklogBytes) this.flush()
      return
    }
    if (isPaced) this.credit.spend(bytes)
    this.outbox.add(frame, bytes)
  }

  /** Sends one frame for all of `sinks`. With `isOnce`, the value is known not to be added again. */
  addEvent(sinks: readonly EventSink[], value: Packed, meta?: EventMeta, token?: number, isOnce = false): void {
    const takers = this.lagging.size === 0 ? sinks : this.withoutLagging(sinks, token)
    if (takers.length === 0) return
    this.beforeNext?.()
    const frame: EventFrame = meta ? [EVENT, 0, value, meta, token] : [EVENT, 0, value]
    const bytes = sizeOf(value)
    if (!this.entries.first && this.credit.available) return this.postEvent(frame, bytes, takers, isOnce)
    const entry = { frame, bytes, isPaced: true, sinks: takers }
    this.entries.add(entry)
    this.count(entry, 1)
    this.stall.watch()
    this.enforceLimits()
  }

  /** Takes back an `OPEN` that is still here. Returns whether it was. */
  withdraw(id: number): boolean {
    const entry = this.unsentOpens.size > 0 ? this.unsentOpens.get(id) : undefined
    if (!entry) return false
    this.remove(entry)
    this.release(false)
    return true
  }

  /** Resolves once all that waits now has left, or the receiver has stopped. `undefined` if there is no need to wait. */
  drained(): Promise<void> | undefined {
    const { last } = this.entries
    if (!last || this.stall.isStopped) return undefined
    last.left ??= deferred()
    return last.left.promise
  }

  acknowledge(frames: number, bytes: number): void {
    this.credit.refund(frames, bytes)
    this.stall.reset()
    this.release(false)
    const lagging = [...this.lagging]
    this.lagging.clear()
    for (const sink of lagging) {
      const { missed } = sink
      sink.missed = 0
      sink.catchUp(missed)
    }
    if (this.events > 0) this.stall.watch()
  }

  /** Sends everything, with or without credit. */
  flush(): void {
    this.release(true)
  }

  /** Drops what waits. Returns the ids of the exchanges whose `OPEN` never left. */
  clear(): Set<number> {
    const unsent = new Set(this.unsentOpens.keys())
    for (const entry of this.entries.toArray()) this.remove(entry)
    this.lagging.clear()
    this.stall.reset()
    return unsent
  }

  private release(ignoresCredit: boolean): void {
    for (let entry = this.entries.first; entry; entry = this.entries.first) {
      const { frame, bytes, isPaced, sinks } = entry
      if (isPaced && !ignoresCredit && !this.credit.available) return
      this.remove(entry)
      if (sinks) {
        const open = sinks.filter(({ isCancelled }) => !isCancelled)
        if (open.length > 0) this.postEvent(frame as EventFrame, bytes, open)
        continue
      }
      if (isPaced) this.credit.spend(bytes)
      this.outbox.add(frame, bytes)
    }
  }

  private postEvent(frame: EventFrame, bytes: number, sinks: readonly EventSink[], isOnce = false): void {
    const { outbox } = this
    const value = frame[2]
    frame[1] = (sinks[0] as EventSink).id
    if (sinks.length > 1) frame[5] = sinks.slice(1).map(({ id }) => id)
    // A receiver takes a value over. Only a port copies it, and only once for a whole batch.
    if (this.remote.isLocal) frame[2] = duplicate(value)
    else if (!isOnce && isObject(value)) {
      if (outbox.values.has(value)) frame[2] = duplicate(value)
      else outbox.values.add(value)
    }
    this.credit.spend(bytes)
    outbox.add(frame, bytes)
  }

  private remove(entry: Entry): void {
    const { before, frame, left } = entry
    this.entries.delete(entry)
    if (!entry.isPaced) this.unpacedWeight -= weightOf(entry)
    if (entry.sinks) this.count(entry, -1)
    else if (frame[0] === OPEN) this.unsentOpens.delete(frame[1])
    if (!left) return
    // Whoever waits for this entry waits for those before it too.
    if (!before || this.stall.isStopped) left.resolve()
    else if (before.left) void before.left.promise.then(left.resolve)
    else before.left = left
  }

  private count(entry: Entry, sign: 1 | -1): void {
    this.events += sign
    this.eventBytes += sign * entry.bytes
    this.eventWeight += sign * weightOf(entry)
  }

  private onStall(): void {
    for (const { left } of this.entries.toArray()) left?.resolve()
    this.enforceLimits()
  }

  private enforceLimits(): void {
    const { maxBacklog, maxBacklogBytes, maxCallBytes } = this.env.limits
    if (this.stall.isStopped) {
      while (this.events > maxBacklog * QUIET_SHARE || this.eventBytes > maxBacklogBytes * QUIET_SHARE)
        this.dropNoisiest()
    } else if (this.events > 1 && this.eventWeight > maxCallBytes) this.dropNoisiest()
  }

  /** Drops all that waits for the subscription that has most waiting, and for any that has half as much. */
  private dropNoisiest(): void {
    const events = this.entries.toArray().filter(({ sinks }) => sinks)
    const weights = new Map<EventSink, number>()
    let heaviest = 0
    for (const entry of events) {
      for (const sink of entry.sinks ?? []) {
        const weight = (weights.get(sink) ?? 0) + weightOf(entry)
        weights.set(sink, weight)
        heaviest = Math.max(heaviest, weight)
      }
    }
    if (this.lagging.size === 0) {
      const why = this.stall.isStopped
        ? 'has stopped reading, past limits.maxBacklog or maxBacklogBytes'
        : 'reads too slowly, past limits.maxCallBytes'
      this.env.report.warn(`${quote(this.remote.name)} ${why}. Its events are dropped.`)
    }
    for (const [sink, weight] of weights) if (weight * 2 >= heaviest) this.lagging.add(sink)
    for (const entry of events) {
      const kept = this.withoutLagging(entry.sinks ?? [], (entry.frame as EventFrame)[4])
      if (kept.length === 0) this.remove(entry)
      else {
        this.count(entry, -1)
        entry.sinks = kept
        this.count(entry, 1)
      }
    }
    this.release(false)
  }

  /** Counts the event as missed by each of `sinks` that is losing events, and returns the rest. */
  private withoutLagging(sinks: readonly EventSink[], token: number | undefined): EventSink[] {
    return sinks.filter((sink) => {
      if (!this.lagging.has(sink)) return true
      sink.missed++
      this.env.dropped.events++
      if (token !== undefined) sink.onMissed?.(token)
      return false
    })
  }
}
