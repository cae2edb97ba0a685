import { attempt, chain, deferred, type MaybePromise, noop, onAbort } from '../../base/async.js'
import { AsyncQueue, iteratorOf } from '../../base/async-queue.js'
import { type BusError, badParams, messageOf, ProtocolError, quote } from '../../base/bus-error.js'
import { entryOf, isObject, leaveGroup } from '../../base/collections.js'
import { isReserved } from '../../contract/address.js'
import { replySchemaOf } from '../../contract/describe.js'
import type { Feed, Gap, SubscribeOptions, Unsubscribe } from '../../contract/types.js'
import type { Core } from '../../peer/core.js'
import {
  CANCEL,
  EVENT,
  type EventMeta,
  FAILURE,
  GAP,
  HANDLED,
  OPEN,
  READY,
  REFUSED,
  RESULT,
  type ServerFrame,
  SUBSCRIBE,
} from '../../protocol/frames.js'
import type { Link, Outgoing } from '../../protocol/link.js'
import { asError, codeOf, fromCall, packFailure, toFailure } from '../../values/failure.js'
import { type Request, Routed } from './routed.js'

/** Gives `false` for an event that it passed over. */
export type Deliver = (data: unknown, meta: EventMeta | undefined) => MaybePromise<unknown>

/** A subscription's exchange with one peer. */
interface Leg extends Outgoing {
  readonly link: Link
  id: number
  ready: boolean
  /** It was opened after `ready`, and the subscriber has yet to hear that it may have missed events. */
  owesGap: boolean
}

const MAX_SETBACKS = 16

/** Keeps a leg open to every peer that serves the event, as they come and go. */
export class Subscription extends Routed {
  private readonly legs = new Map<string, Leg>()
  private readonly readiness = deferred()
  private wasReady = false
  private setbacks = 0
  private readonly unlisten: (() => void)[] = []

  constructor(
    core: Core,
    request: Request,
    private readonly deliver: Deliver,
    private readonly options: SubscribeOptions,
    private readonly onEnd?: (failure?: { error: unknown }) => void,
  ) {
    super(core, request)
  }

  start(): Unsubscribe {
    const { signal } = this.options
    entryOf(this.core.router.subscriptions, this.address, () => new Set()).add(this)
    const unsubscribe = (): void => this.end()
    try {
      this.count()
      for (const each of [signal, this.request.stopped]) if (!this.ended) this.unlisten.push(onAbort(each, unsubscribe))
      if (!this.ended) this.route()
    } catch (error) {
      this.fail(error)
    }
    return Object.assign(unsubscribe, { ready: this.readiness.promise })
  }

  uses(link: Link): boolean {
    return this.legs.get(link.remote.id)?.link === link
  }

  route(): void {
    const { router, uplink } = this.core
    if (isReserved(this.address)) return this.openLeg(uplink.link())
    const provider = router.locate(this, false)
    if (!provider) return
    // A second window that comes to serve the name must not make it ambiguous.
    this.target ??= provider.names[0]
    router.unpark(this)
    for (const peer of provider.peers) {
      const link = this.legs.has(peer) ? undefined : router.linkTo(peer, this)
      if (link) this.openLeg(link)
    }
    if (this.legs.size > 0) this.checkReady()
  }

  override refused(error: BusError): void {
    // A service that is stopping may still emit. The end of its last leg has the host asked again.
    if (error.code === 'PEER_GONE' && this.legs.size > 0) return
    // A crashed window may be reloaded, and the directory will say so.
    if (this.wasReady && isObject(error.data) && error.data.mayReturn === true) this.stale = false
    else if (isObject(error.data) && error.data.hostStopped === true) this.disconnected(error)
    else {
      // What reaches a serving end is traced there.
      this.core.tracer?.calling(this.request)?.end({ error })
      this.fail(error)
    }
  }

  /** When the app quits every subscription ends, which is no news for the log. */
  override disconnected(reason: BusError): void {
    this.fail(reason, this.wasReady && reason.code === 'PEER_GONE')
  }

  fail(error: unknown, isExpected = false): void {
    if (this.ended) return
    this.readiness.reject(fromCall(error))
    this.end({ error })
    if (this.options.onError) this.tellError(error)
    else if (!this.onEnd && !isExpected)
      this.core.report.warn(`The subscription to ${this.label} has ended: ${messageOf(error)}`)
  }

  tellGap(gap: Gap): void {
    attempt(
      () => this.options.onGap?.(gap),
      noop,
      (error) => this.tellError(error),
    )
  }

  private end(failure?: { error: unknown }): void {
    if (this.ended) return
    this.retire()
    for (const stop of this.unlisten) stop()
    leaveGroup(this.core.router.subscriptions, this.address, this)
    for (const { link, id } of this.legs.values()) if (link.outgoing.delete(id)) link.send([CANCEL, id, false])
    this.legs.clear()
    // Whoever awaits `ready` after unsubscribing has nothing left to wait for.
    this.readiness.resolve()
    this.onEnd?.(failure)
  }

  private checkReady(): void {
    if (this.core.router.waiting.has(this) || [...this.legs.values()].some(({ ready }) => !ready)) return
    this.wasReady = true
    this.readiness.resolve()
  }

  private openLeg(link: Link): void {
    const leg: Leg = {
      link,
      id: 0,
      ready: false,
      owesGap: this.wasReady,
      receive: (frame) => this.receive(leg, frame),
      lost: (reason) => this.dropLeg(leg, reason),
    }
    this.legs.set(link.remote.id, leg)
    leg.id = link.open(leg, [
      OPEN,
      0,
      SUBSCRIBE,
      this.address,
      this.request.method,
      undefined,
      Infinity,
      this.extraFor(link),
    ])
  }

  private dropLeg(leg: Leg, reason: unknown): void {
    leg.link.outgoing.delete(leg.id)
    this.legs.delete(leg.link.remote.id)
    if (this.ended) return
    if (isReserved(this.address) || codeOf(reason) !== 'PEER_GONE' || (!leg.ready && ++this.setbacks > MAX_SETBACKS))
      return this.fail(reason)
    this.stale = true
    this.askedAbout = undefined
    this.route()
  }

  private receive(leg: Leg, frame: ServerFrame): void {
    const { link } = leg
    // A retained value comes ahead of READY, and what resets on a gap must not wipe that out.
    if (leg.owesGap && (frame[0] === EVENT || frame[0] === READY)) {
      leg.owesGap = false
      this.tellGap({ reason: 'reconnected' })
    }
    switch (frame[0]) {
      case EVENT:
        // Within one process, a listener would otherwise seem part of whichever handler sent the batch.
        if (this.core.tracer) return this.core.tracer.within(undefined, () => this.receiveEvent(leg, frame))
        return this.receiveEvent(leg, frame)
      case READY:
        leg.ready = true
        this.setbacks = 0
        return this.checkReady()
      case GAP:
        return this.tellGap({ reason: 'overflow', missed: frame[2] })
      case REFUSED:
      case RESULT:
        return this.dropLeg(leg, link.gone(`no longer serves ${this.label}`))
      case FAILURE: {
        const drop = (error: unknown): void => this.dropLeg(leg, error)
        return attempt(() => this.readFailure(link, frame[2]), drop, drop)
      }
      default:
        throw new ProtocolError('a frame that no subscription takes')
    }
  }

  private receiveEvent({ link, id }: Leg, [, , value, meta, token]: Extract<ServerFrame, { 0: typeof EVENT }>): void {
    const awaited = typeof token === 'number' && isReserved(this.address)
    const schema = this.member && replySchemaOf(this.member)
    attempt(
      () =>
        chain(
          this.read(link, link.admit(value, 'event'), schema, 'event'),
          (data) => !this.ended && this.deliver(data, meta),
        ),
      (taken) => {
        if (awaited) link.send([HANDLED, id, token, taken !== false])
      },
      (error) => {
        if (awaited) link.send([HANDLED, id, token, true, packFailure(toFailure(error), this.core.limits, false)])
        this.tellError(error)
      },
    )
  }

  private tellError(error: unknown): void {
    const report = (thrown: unknown): void => this.core.report.error(`A listener of ${this.label} failed:`, thrown)
    const { onError } = this.options
    if (onError) attempt(() => onError(asError(error)), noop, report)
    else report(error)
  }
}

/** A subscription as an iterator. `connect` turns what arrives into calls of `push`. */
export function openFeed<T>(
  core: Core,
  request: Request,
  options: SubscribeOptions,
  connect: (push: (item: T) => void) => Deliver,
): Feed<T> {
  const queue = new AsyncQueue<T>()
  let missed = 0
  const push = (item: T): void => {
    if (queue.size >= core.limits.maxBacklog) {
      queue.shift()
      core.dropped.events++
      if (missed++ === 0)
        core.report.warn(`The reader of ${subscription.label} is past limits.maxBacklog. Events are dropped.`)
    }
    queue.push(item)
  }
  const subscription = new Subscription(core, request, connect(push), options, (failure) => {
    if (failure) queue.end(failure)
    else queue.abandon()
  })
  const unsubscribe = subscription.start()
  const next = (): Promise<IteratorResult<T, undefined>> => {
    if (missed > 0) subscription.tellGap({ reason: 'overflow', missed })
    missed = 0
    return queue.next()
  }
  return Object.assign(iteratorOf(next, unsubscribe), { ready: unsubscribe.ready })
}

/** A listener that is missing by mistake must not become an iterator that nobody reads. */
export function checkListener(listener: unknown, options: unknown): void {
  if (typeof listener === 'function' || (options === undefined && (listener === undefined || isObject(listener))))
    return
  throw badParams(`The listener is ${quote(listener)}. Give a function, or leave it out to read with \`for await\`.`)
}

/** The two forms of `subscribe`: with a listener, or without one for `for await`. */
export function subscribe(
  core: Core,
  request: Request,
  listener: ((data: never) => unknown) | SubscribeOptions | undefined,
  options: SubscribeOptions | undefined,
): Unsubscribe | Feed<unknown> {
  checkListener(listener, options)
  if (typeof listener !== 'function') return openFeed(core, request, listener ?? {}, (push) => push)
  return new Subscription(core, request, (data) => listener(data as never), options ?? {}).start()
}
