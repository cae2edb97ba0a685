import { attempt, deferred, isThenable, type MaybePromise, noop } from '../../base/async.js'
import { type BusError, messageOf, ProtocolError } from '../../base/bus-error.js'
import { entryOf, isObject, leaveGroup } from '../../base/collections.js'
import { Sequencer } from '../../base/sequencer.js'
import { isReserved } from '../../contract/address.js'
import { replySchemaOf } from '../../contract/describe.js'
import type { CallOptions, Gap, SubscribeOptions, Unsubscribe } from '../../contract/types.js'
import type { Uplink } from '../../protocol/control.js'
import {
  type CallerFrame,
  CREDIT,
  EVENT,
  type EventFrame,
  type EventMeta,
  GAP,
  HANDLED,
  READY,
  type ServerFrame,
} from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { asError, codeOf, fromCall, packFailure, toFailure } from '../../values/failure.js'
import { duplicate, sizeOf } from '../../values/pack.js'
import { fixedRoute } from './fixed-route.js'
import type { RequestLedger } from './ledger.js'
import { isRefusal, readReply } from './replies.js'
import { OutgoingRequest, type RequestSpec } from './request.js'
import type { Router } from './router.js'

/** Takes one event. It gives `false` for one that it passed over. */
export type Deliver = (data: unknown, meta: EventMeta | undefined, bytes: number) => MaybePromise<unknown>

/** The halves of a peer that its clients use. */
export interface ClientDeps {
  readonly ledger: RequestLedger
  readonly router: Router
  readonly uplink: Uplink
}

export interface SubscriptionHandlers {
  /** Parses a topic's data, which may be async. Events are delivered in order all the same. */
  readonly parse?: (data: unknown) => MaybePromise<unknown>
  readonly deliver: Deliver
  /** Without it, a failure that has no `onError` is logged. */
  readonly onEnd?: (failure?: { error: unknown }) => void
}

const NO_OPTIONS: CallOptions = {}

/** A subscription's exchange with one peer. */
class Leg extends OutgoingRequest {
  isReady = false

  constructor(
    ledger: RequestLedger,
    spec: RequestSpec,
    /** It was opened after `ready`, and the subscriber has yet to hear that it may have missed events. */
    public owesGap: boolean,
    private readonly owner: {
      onFrame(link: Link, frame: ServerFrame, isShared?: boolean): void
      onEnd(error: unknown): void
    },
  ) {
    super(ledger, spec, NO_OPTIONS, false)
  }

  /** The serving end reports on a subscription. */
  override observe(): void {}

  /** Sends a frame of this exchange, whose second field it fills in. */
  reply(frame: CallerFrame): void {
    frame[1] = this.id
    this.link?.send(frame)
  }

  protected override countsTowardsLimit(): boolean {
    return false
  }

  protected onFrame(link: Link, frame: ServerFrame, isShared?: boolean): void {
    this.owner.onFrame(link, frame, isShared)
  }

  protected onResult(link: Link): void {
    this.fail(link.gone(`no longer serves ${this.label}`))
  }

  protected onFailure(error: unknown): void {
    this.owner.onEnd(error)
  }
}

/**
 * A request that stays open, with a leg to every peer that serves it, as they come and go. It is `resolving` while it
 * lacks a leg, and `sent` otherwise. When a leg's peer goes, it is re-routed like any request that was refused.
 */
export class Subscription extends OutgoingRequest {
  private readonly legs = new Map<string, Leg>()
  private readonly readiness = deferred()
  private readonly inOrder = new Sequencer()
  private wasReady = false
  /** It is ending for a reason that is no news for the log. */
  private endsQuietly = false

  constructor(
    private readonly deps: ClientDeps,
    spec: RequestSpec,
    private readonly handlers: SubscriptionHandlers,
    private readonly subscriber: SubscribeOptions,
  ) {
    super(deps.ledger, spec, subscriber, false)
  }

  /** Starts it, and returns what ends it. */
  subscribe(): Unsubscribe {
    entryOf(this.deps.router.watchers, this.address, () => new Set()).add(this)
    this.start()
    return Object.assign(() => this.unsubscribe(), { ready: this.readiness.promise })
  }

  override advance(): void {
    const { router, uplink } = this.deps
    if (isReserved(this.address)) return this.openLeg(uplink.link())
    const provider = router.locate(this, false)
    if (!provider) return
    // A second window that comes to serve the name must not make it ambiguous.
    this.target ??= provider.names[0]
    router.forget(this)
    for (const peer of provider.peers) {
      const link = this.legs.has(peer) || this.ended ? undefined : router.linkTo(peer, this)
      if (link) this.openLeg(link)
    }
    if (this.legs.size > 0) this.checkReady()
  }

  override observe(): void {}

  override unroutable(error: BusError): void {
    const { mayReturn, hostStopped } = isObject(error.data) ? error.data : ({} as Record<string, unknown>)
    // A service that is stopping may still emit. The end of its last leg has the host asked again.
    if (error.code === 'PEER_GONE' && this.legs.size > 0) return
    // A crashed window may be reloaded, and the directory will say so.
    if (this.wasReady && mayReturn === true) this.stale = false
    else if (hostStopped === true) this.disconnected(error)
    else {
      // It reached no serving end, which would have reported on it.
      super.observe()
      this.fail(error)
    }
  }

  /** When the app quits, every subscription ends. */
  override disconnected(reason: BusError): void {
    this.endsQuietly = this.wasReady && reason.code === 'PEER_GONE'
    this.fail(reason)
  }

  /** Its signal and its scope end it as `unsubscribe` does, with no error. */
  override abort(error: unknown): void {
    if (codeOf(error) === 'CANCELLED') this.unsubscribe()
    else super.abort(error)
  }

  /** Gives every serving end credit, or asks it to hold back. What that means is up to the member. */
  sendCredit(items: number, bytes: number): void {
    for (const leg of this.legs.values()) leg.reply([CREDIT, 0, items, bytes])
  }

  tellGap(gap: Gap): void {
    const fail = (error: unknown): void => this.tellError(error)
    attempt(() => this.subscriber.onGap?.(gap), noop, fail)
  }

  protected override countsTowardsLimit(): boolean {
    return true
  }

  protected override finish(): void {
    super.finish()
    leaveGroup(this.deps.router.watchers, this.address, this)
    for (const leg of [...this.legs.values()]) leg.abort(undefined)
  }

  // Its legs are on the links, and it never is itself.
  protected onFrame(): void {}
  protected onResult(): void {}

  protected onFailure(error: unknown): void {
    this.readiness.reject(fromCall(error))
    this.handlers.onEnd?.({ error })
    if (this.subscriber.onError) this.tellError(error)
    else if (!this.handlers.onEnd && !this.endsQuietly)
      this.ledger.env.report.warn(`The subscription to ${this.label} has ended: ${messageOf(error)}`)
  }

  private unsubscribe(): void {
    if (this.ended) return
    this.finish()
    // Whoever awaits `ready` after unsubscribing has nothing left to wait for.
    this.readiness.resolve()
    this.handlers.onEnd?.()
  }

  private checkReady(): void {
    if (this.ended || this.deps.router.waiting.has(this)) return
    this.state = 'sent'
    if ([...this.legs.values()].some(({ isReady }) => !isReady)) return
    this.wasReady = true
    this.readiness.resolve()
  }

  private openLeg(link: Link): void {
    const spec = { ...this.spec, route: fixedRoute(link), member: this.member, scope: undefined }
    const leg: Leg = new Leg(this.ledger, spec, this.wasReady, {
      onFrame: (from, frame, isShared) => this.onLegFrame(leg, from, frame, isShared),
      onEnd: (error) => this.onLegEnd(link, leg, error),
    })
    this.legs.set(link.remote.id, leg)
    leg.contextFields = this.contextFields
    leg.start()
  }

  private onLegEnd(link: Link, leg: Leg, error: unknown): void {
    this.legs.delete(link.remote.id)
    if (this.ended) return
    if (isReserved(this.address) || codeOf(error) !== 'PEER_GONE' || isRefusal(error)) return this.fail(error)
    // Only a leg that never came to work counts towards the limit on re-routing.
    if (leg.isReady) this.reroutes = 0
    this.reroute(error as BusError)
  }

  private onLegFrame(leg: Leg, link: Link, frame: ServerFrame, isShared?: boolean): void {
    // A retained value comes ahead of READY, and a subscriber that resets on a gap must not wipe that value out.
    if (leg.owesGap && (frame[0] === EVENT || frame[0] === READY)) {
      leg.owesGap = false
      this.tellGapInOrder({ reason: 'reconnected' })
    }
    if (frame[0] === EVENT) {
      const { observer } = this.ledger.hooks
      // Within one process, a listener would otherwise seem part of whichever handler sent the batch.
      if (observer) observer.detached(() => this.onEvent(leg, link, frame, isShared))
      else this.onEvent(leg, link, frame, isShared)
    } else if (frame[0] === READY) {
      leg.isReady = true
      this.reroutes = 0
      this.checkReady()
    } else if (frame[0] === GAP) this.tellGapInOrder({ reason: 'overflow', missed: frame[2] })
    else throw new ProtocolError('a frame that no subscription takes')
  }

  private tellGapInOrder(gap: Gap): void {
    void this.inOrder.run(gap, () => this.tellGap(gap))
  }

  private onEvent(leg: Leg, link: Link, { 2: value, 3: meta, 4: token }: EventFrame, isShared?: boolean): void {
    const isAwaited = typeof token === 'number' && isReserved(this.address)
    const { parse, deliver } = this.handlers
    attempt(
      () => {
        const admitted = link.admit(value, 'event')
        const schema = this.member && replySchemaOf(this.member)
        const data = readReply(this, link, isShared ? duplicate(admitted) : admitted, schema, 'event')
        // A page's event is checked again here, and what the page sent after it must not overtake it meanwhile.
        if (isThenable(data)) link.waitFor(data)
        return this.inOrder.run(
          parse ? parse(data) : data,
          (ready) => !this.ended && deliver(ready, meta, sizeOf(admitted)),
        )
      },
      (taken) => {
        if (isAwaited) leg.reply([HANDLED, 0, token, taken !== false])
      },
      (error) => {
        if (isAwaited)
          leg.reply([HANDLED, 0, token, true, packFailure(toFailure(error), sendLimitsOf(this.ledger.env), false)])
        this.tellError(error)
      },
    )
  }

  private tellError(error: unknown): void {
    const report = (thrown: unknown): void =>
      this.ledger.env.report.error(`A listener of ${this.label} failed:`, thrown)
    const { onError } = this.subscriber
    if (onError) attempt(() => onError(asError(error)), noop, report)
    else report(error)
  }
}
