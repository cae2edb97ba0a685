import { AsyncQueue, iteratorOf } from '../../base/async-queue.js'
import { badParams, quote } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { TOPICS } from '../../contract/address.js'
import type { Feed, SubscribeOptions, Unsubscribe } from '../../contract/types.js'
import type { Environment } from '../../protocol/environment.js'
import { StallDetector } from '../../protocol/stall-detector.js'
import { isRefusal } from './replies.js'
import type { RequestSpec } from './request.js'
import { type ClientDeps, Subscription, type SubscriptionHandlers } from './subscription.js'

/** About what an unread event costs in memory, beside its value. */
const ENTRY_BYTES = 64

/**
 * The events that a `for await` has yet to take. A reader that keeps taking gets them all, and has the host hold back
 * publishers that await. One that has stopped, or has never begun, keeps only the newest `limits.maxBacklog`.
 */
class FeedBuffer<T> {
  readonly subscription: Subscription
  readonly items = new AsyncQueue<T>()
  private readonly sizes = new AsyncQueue<number>()
  private readonly stall: StallDetector
  private readonly env: Environment
  private bytes = 0
  private missed = 0
  private hasRead = false
  /** When it last asked publishers to hold back. The host honours that for `limits.stallMs`. */
  private heldBackAt: number | undefined

  constructor(deps: ClientDeps, spec: RequestSpec, options: SubscribeOptions, connect: Connect<T>) {
    this.env = deps.ledger.env
    this.stall = new StallDetector(
      this.env,
      () => this.bytes,
      () => this.update(),
    )
    const onEnd = (failure?: { error: unknown }): void => {
      this.stall.reset()
      if (isRefusal(failure?.error)) this.items.clear()
      if (failure) this.items.end(failure)
      else this.items.abandon()
    }
    this.subscription = new Subscription(deps, spec, { ...connect(this.push), onEnd }, options)
  }

  readonly next = (): Promise<IteratorResult<T, undefined>> => {
    const { missed } = this
    this.hasRead = true
    this.missed = 0
    if (missed > 0) this.subscription.tellGap({ reason: 'overflow', missed })
    const step = this.items.next()
    if (this.sizes.size > this.items.size) {
      this.bytes -= this.sizes.shift()
      this.stall.reset()
      this.update(true)
    }
    return step
  }

  private readonly push = (item: T, bytes: number): void => {
    this.items.push(item)
    if (this.items.size === this.sizes.size) return
    this.sizes.push(bytes)
    this.bytes += bytes
    this.update()
  }

  private update(hasTaken = false): void {
    const { limits, clock } = this.env
    const isReading = this.hasRead && !this.stall.isStopped
    while (this.items.size > 1 && (isReading ? this.isPastMemory() : this.fullness() > 1)) this.dropOldest()
    const holdsBack =
      isReading && !this.subscription.ended && this.fullness() > (this.heldBackAt === undefined ? 1 / 2 : 1 / 4)
    if (holdsBack) this.stall.watch()
    if (this.subscription.address !== TOPICS || (!holdsBack && this.heldBackAt === undefined)) return
    const isDue = this.heldBackAt === undefined || (hasTaken && clock.now() - this.heldBackAt >= limits.stallMs / 8)
    if (holdsBack && !isDue) return
    this.heldBackAt = holdsBack ? clock.now() : undefined
    this.subscription.sendCredit(holdsBack ? 0 : 1, 0)
  }

  /** 1 is a full backlog. */
  private fullness(): number {
    const { maxBacklog, maxBacklogBytes } = this.env.limits
    return Math.max(this.items.size / maxBacklog, this.bytes / maxBacklogBytes)
  }

  private isPastMemory(): boolean {
    return this.bytes + this.items.size * ENTRY_BYTES > this.env.limits.maxCallBytes
  }

  private dropOldest(): void {
    this.items.shift()
    this.bytes -= this.sizes.shift()
    this.env.dropped.events++
    if (this.missed++ > 0) return
    const { label } = this.subscription
    this.env.report.warn(`The reader of ${label} is past limits.maxBacklog or maxBacklogBytes. Events are dropped.`)
  }
}

/** Turns what arrives into calls of `push`. */
type Connect<T> = (push: (item: T, bytes: number) => void) => SubscriptionHandlers

/** A subscription as an iterator. */
export function openFeed<T>(
  deps: ClientDeps,
  spec: RequestSpec,
  options: SubscribeOptions,
  connect: Connect<T>,
): Feed<T> {
  const buffer = new FeedBuffer(deps, spec, options, connect)
  const unsubscribe = buffer.subscription.subscribe()
  return Object.assign(iteratorOf(buffer.next, unsubscribe), { ready: unsubscribe.ready })
}

/** A listener that is missing by mistake must not become an iterator that nobody reads. */
export function checkListener(listener: unknown, options: unknown): void {
  if (typeof listener === 'function' || (options === undefined && (listener === undefined || isObject(listener))))
    return
  throw badParams(`The listener is ${quote(listener)}. Give a function, or leave it out to read with \`for await\`.`)
}

/** The two forms of `subscribe`: with a listener, or without one for `for await`. */
export function subscribe(
  deps: ClientDeps,
  spec: RequestSpec,
  listener: ((data: never) => unknown) | SubscribeOptions | undefined,
  options: SubscribeOptions | undefined,
): Unsubscribe | Feed<unknown> {
  checkListener(listener, options)
  if (typeof listener === 'function') {
    return new Subscription(deps, spec, { deliver: (data) => listener(data as never) }, options ?? {}).subscribe()
  }
  return openFeed(deps, spec, listener ?? {}, (push) => ({ deliver: (data, _meta, bytes) => push(data, bytes) }))
}
