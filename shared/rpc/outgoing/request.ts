import { attempt, noop, onAbort } from '../../base/async.js'
import { BusError, ProtocolError, pastLimit } from '../../base/bus-error.js'
import type { Deadline } from '../../base/clock.js'
import { type Address, isReserved, labelOf, RELAY } from '../../contract/address.js'
import type { CallDefaults, Member, RetryOptions } from '../../contract/contract.js'
import { repliesTransform } from '../../contract/describe.js'
import type { Fields } from '../../contract/schema/cut.js'
import type { CallOptions } from '../../contract/types.js'
import type { Provider } from '../../protocol/control.js'
import {
  FAILURE,
  type Kind,
  LIMIT_OF_KIND,
  OPEN,
  REFUSED,
  RESULT,
  SEND,
  type ServerFrame,
  SUBSCRIBE,
} from '../../protocol/frames.js'
import type { Link, OutgoingExchange } from '../../protocol/link.js'
import { codeOf } from '../../values/failure.js'
import { duplicate, type Packed } from '../../values/pack.js'
import type { OutgoingSpan } from '../hooks/hooks.js'
import type { RequestLedger } from './ledger.js'
import { markRefusal, readFailure } from './replies.js'
import { retryDelayOf } from './retry.js'
import type { ScopedRequest } from './scope.js'
import type { Reservation, RouteOf, SpecOf } from './spec.js'
import { observeCall } from './spec.js'

export type RequestSpec = SpecOf<OutgoingRequest>
export type RequestRoute = RouteOf<OutgoingRequest>
export type RequestState = 'new' | 'resolving' | 'queued' | 'sent' | 'backoff' | 'done'

/**
 * A request is refused when the caller's directory is out of date. Each re-route first waits for the host's answer, which
 * brings the directory up to date, so no correct peer relies on this count. It only stops one that refuses for ever.
 */
const MAX_REROUTES = 16

/**
 * The caller's side of every exchange, and the only place for deadlines, retries, cancellation and re-routing.
 * A subclass says what to do with the frames that come back.
 *
 *     new → resolving → (queued →) sent → done
 *              ↑ ↑                  │ │
 *              │ └──── refused ─────┘ │
 *              └────── backoff ←──────┘
 *
 * - `resolving`: its route is looking for a link. `queued`: it waits for a pool's slot.
 * - It is on one link at most. It is sent again only where the handler is known not to have started, or `retry` asks.
 * - Any state can go to `done`, once. Then it holds no timer, listener, reservation or count.
 */
export abstract class OutgoingRequest implements OutgoingExchange, Deadline, ScopedRequest {
  state: RequestState = 'new'
  readonly order: number
  readonly kind: Kind
  readonly address: Address
  member: Member | undefined
  target: string | undefined
  contextFields: Fields | undefined
  /** Someone has been seen to serve it, so if nobody does now, that one has gone. */
  seenProvider: boolean
  /** A serving end has shown the directory to be out of date. */
  stale = false
  reservation: Reservation | undefined
  link: Link | undefined
  /** When it was sent, and when this attempt began and ends, in the clock's time. */
  sentAt = Infinity
  startedAt = 0
  dueAt = Infinity
  before: Deadline | undefined
  after: Deadline | undefined
  /** Set while the host makes this attempt for it. */
  declare isRelayed?: boolean
  declare isAnsweredByPage?: boolean
  protected id = 0
  protected span: OutgoingSpan | undefined
  protected reroutes = 0
  private defaults: CallDefaults | undefined
  private attempts = 0
  private isCounted = false
  private isStarting = false
  private cancelBackoff = noop
  private unlisten = noop

  /** Only a request that `hasDeadline` reads `timeoutMs` and `retry`. */
  constructor(
    protected readonly ledger: RequestLedger,
    readonly spec: RequestSpec,
    readonly options: CallOptions,
    readonly hasDeadline: boolean,
  ) {
    this.order = ledger.nextOrder()
    this.kind = spec.kind
    this.address = spec.address
    this.member = spec.member
    this.target = spec.target
    this.defaults = spec.defaults
    this.seenProvider = spec.targetExisted === true
  }

  /** Its `OPEN` has been sent on `link`. */
  protected onOpened?(link: Link): void
  /** Any frame that doesn't end the exchange. */
  protected abstract onFrame(link: Link, frame: ServerFrame, isShared?: boolean): void
  /** The exchange has ended well. It calls `finish` or `fail`, at once or later. */
  protected abstract onResult(link: Link, value: Packed): void
  /** It has failed for good, and is `done`. */
  protected abstract onFailure(error: unknown): void

  get ended(): boolean {
    return this.state === 'done'
  }

  get label(): string {
    return labelOf(this.address, this.spec.method, this.spec.spelled)
  }

  get isObserved(): boolean {
    return this.span !== undefined
  }

  get timeoutMs(): number {
    const { scope } = this.spec
    const own = this.hasDeadline
      ? (this.options.timeoutMs ?? this.defaults?.timeoutMs ?? this.ledger.env.limits.timeoutMs)
      : Infinity
    return scope ? Math.min(own, Math.max(0, scope.dueAt - this.startedAt)) : own
  }

  start(): void {
    if (this.state !== 'new') return
    const { signal } = this.options
    this.beginAttempt()
    try {
      this.isCounted = this.countsTowardsLimit() && this.count()
      this.spec.scope?.add(this)
      if (signal && !this.ended) this.unlisten = onAbort(signal, () => this.abort(this.cancelled(signal)))
    } catch (error) {
      return this.abort(error)
    }
    this.isStarting = true
    if (!this.ended) this.advance()
    this.isStarting = false
  }

  /** Its route calls this again whenever something changes while it waits. */
  advance(): void {
    this.spec.route.advance(this)
  }

  /** Shows this attempt to the observer, if there is one. */
  observe(): void {
    const { observer } = this.ledger.hooks
    this.span = observer && observeCall(observer, this.spec, this.span)
  }

  /** Takes what the directory knows of the member. */
  learn({ contract, members, contextFields }: Pick<Provider, 'contract' | 'members' | 'contextFields'>): void {
    this.contextFields = contextFields
    const { method } = this.spec
    if (!this.member && contract && Object.hasOwn(contract.$members, method)) this.member = contract.$members[method]
    this.defaults ??= members?.get(method)
    // The limits may have arrived since the call was made, too.
    if (this.dueAt !== this.startedAt + this.timeoutMs) this.setDeadline()
  }

  /**
   * A deadline that nobody stated is there to end a wait that has stalled. So it runs from when the queue last moved,
   * and a long list that is mapped over a pool doesn't time out at its end. Returns whether that gave it more time.
   */
  followQueue(): boolean {
    const movedAt = this.reservation?.movedAt ?? -Infinity
    if (movedAt <= this.startedAt || (this.options.timeoutMs ?? this.defaults?.timeoutMs) != null) return false
    this.startedAt = movedAt
    this.setDeadline()
    return true
  }

  /** Leaves the attempt without a deadline until the next `learn`, unless the caller gave one. */
  awaitDefaults(): void {
    if (this.options.timeoutMs == null) this.dueAt = this.spec.scope?.dueAt ?? Infinity
  }

  sendOn(link: Link): void {
    if (this.isCounted && !this.ledger.hasRoomOn(link, LIMIT_OF_KIND[this.kind])) return this.fail(this.overloaded())
    // What is sent as it starts, as most calls are, needs no second look at the clock.
    const now = this.isStarting ? this.startedAt : this.ledger.env.clock.now()
    this.markSent(now)
    this.openOn(link, this.reservation?.slot, now)
  }

  /** Sends it to a pool's worker that will hold it until the host grants `slot`. It stays `queued` until `markSent`. */
  sendAhead(link: Link, slot: number): void {
    this.openOn(link, slot, this.ledger.env.clock.now())
  }

  markSent(now: number = this.ledger.env.clock.now()): void {
    this.spec.route.forget?.(this)
    this.state = 'sent'
    this.sentAt = now
  }

  /** Takes it back from the link that it is on. */
  recall(timedOut = false): void {
    this.link?.cancel(this.id, timedOut)
    this.moveTo(undefined)
  }

  receive(frame: ServerFrame, isShared?: boolean): void {
    const link = this.link as Link
    const type = frame[0]
    try {
      if (type !== RESULT && type !== FAILURE && type !== REFUSED) return this.onFrame(link, frame, isShared)
      link.outgoing.delete(this.id)
      this.moveTo(undefined)
      if (type === REFUSED) return this.lost(link.gone(`keeps refusing ${this.label}`), true)
      if (type === FAILURE) return this.receiveFailure(link, frame[2], frame[3] === true)
      this.release(RESULT)
      this.onResult(link, frame[2])
    } catch (error) {
      if (!(error instanceof ProtocolError)) return this.fail(error)
      // The breach closes the link, but this request may be out of the link's table already, and so miss the close.
      if (!this.link) this.fail(link.gone(`sent ${error.message}`))
      throw error
    }
  }

  lost(reason: BusError, unstarted: boolean): void {
    this.moveTo(undefined)
    if (this.reservation?.onLost?.(reason, unstarted)) return
    if (unstarted) this.reroute(reason)
    else this.fail(reason)
  }

  /** The host says that nobody can serve it. */
  unroutable(error: BusError): void {
    this.fail(error)
  }

  /** This peer has lost the host. */
  disconnected(reason: BusError): void {
    this.fail(reason)
  }

  /** Ends this attempt. Another follows if `retry` allows. */
  fail(error: unknown, timedOut = false): void {
    if (this.ended) return
    const delayMs = this.retryDelayMs(error)
    this.endAttempt(error, timedOut)
    if (delayMs === undefined) return this.giveUp(error)
    this.state = 'backoff'
    this.cancelBackoff = this.ledger.env.clock.after(delayMs, () => {
      this.beginAttempt()
      this.advance()
    })
  }

  /** Ends it for good, because its caller has left. */
  abort(error: unknown): void {
    if (this.ended) return
    this.endAttempt(error, false)
    this.giveUp(error)
  }

  endWithScope(reason: BusError): void {
    this.abort(reason)
  }

  expire(): void {
    // A send has no caller to disappoint, so it only gives up on finding a handler.
    if (this.link && this.kind === SEND) return
    if (this.state === 'queued' && this.followQueue()) return
    const why = this.spec.route.explainDelay?.(this) ?? 'Raise timeoutMs if it needs longer.'
    this.fail(
      new BusError(
        'TIMEOUT',
        `${this.label} got no answer in ${this.spec.scope ? Math.round(this.timeoutMs) : this.timeoutMs} ms. ${why}`,
      ),
      true,
    )
  }

  /** Goes to `done`. */
  protected finish(): void {
    this.state = 'done'
    this.spec.route.forget?.(this)
    this.spec.scope?.delete(this)
    if (this.isCounted) this.ledger.remove(LIMIT_OF_KIND[this.kind])
    this.isCounted = false
    this.ledger.env.clock.remove(this)
    this.span?.end()
    this.cancelBackoff()
    this.unlisten()
  }

  /** Starts over without counting an attempt. The handler never started, so this can't run it twice. */
  protected reroute(reason: BusError): void {
    if (++this.reroutes > MAX_REROUTES) return this.fail(reason)
    this.withdraw(reason, false)
    this.state = 'resolving'
    this.stale = true
    this.advance()
  }

  protected countsTowardsLimit(): boolean {
    return !isReserved(this.address)
  }

  protected cancelled(signal?: AbortSignal): BusError {
    return new BusError('CANCELLED', `${this.label} was cancelled.`, { cause: signal?.reason })
  }

  /** The handler has reported progress. */
  protected renewDeadline(): void {
    if (!this.renews) return
    this.startedAt = this.ledger.env.clock.now()
    this.setDeadline()
  }

  private get renews(): boolean {
    return (this.options.resetTimeoutOnProgress ?? this.defaults?.resetTimeoutOnProgress) === true
  }

  private get retry(): RetryOptions | undefined {
    return this.hasDeadline ? (this.options.retry ?? this.defaults?.retry) : undefined
  }

  private receiveFailure(link: Link, packed: Packed, isRefusal: boolean): void {
    const fail = (error: unknown): void => {
      if (isRefusal) markRefusal(error)
      this.release(FAILURE, error)
      // Both ends watch the deadline, and this one can say more about it.
      if (codeOf(error) === 'TIMEOUT' && this.dueAt <= this.ledger.env.clock.now()) this.expire()
      else this.fail(error)
    }
    attempt(() => readFailure(this, link, packed), fail, fail)
  }

  private count(): true {
    if (!this.ledger.add(LIMIT_OF_KIND[this.kind])) throw this.overloaded()
    return true
  }

  private overloaded(): BusError {
    const limit = LIMIT_OF_KIND[this.kind]
    const what = `${this.label} was not sent: what this peer has open`
    return pastLimit('OVERLOADED', what, limit, this.ledger.env.limits[limit])
  }

  private beginAttempt(): void {
    this.state = 'resolving'
    this.attempts++
    this.startedAt = this.ledger.env.clock.now()
    this.setDeadline()
    this.observe()
  }

  private setDeadline(): void {
    this.dueAt = this.startedAt + this.timeoutMs
    this.ledger.env.clock.add(this)
  }

  private retryDelayMs(error: unknown): number | undefined {
    const delayMs = retryDelayOf(this.retry, this.attempts, error)
    if (delayMs === undefined) return undefined
    return this.ledger.env.clock.now() + delayMs < (this.spec.scope?.dueAt ?? Infinity) ? delayMs : undefined
  }

  private endAttempt(error: unknown, timedOut: boolean): void {
    this.span?.end({ error })
    this.ledger.env.clock.remove(this)
    this.withdraw(error, timedOut)
  }

  private giveUp(error: unknown): void {
    this.finish()
    this.onFailure(error)
  }

  /** Takes it out of wherever it is: its route's waiting list, a pool's queue or a handler's hands. */
  private withdraw(error: unknown, timedOut: boolean): void {
    this.spec.route.forget?.(this)
    this.recall(timedOut)
    if (this.isRelayed) this.isRelayed = false
    this.release(undefined, error)
  }

  private release(answer?: typeof RESULT | typeof FAILURE, error?: unknown): void {
    const { reservation } = this
    this.reservation = undefined
    reservation?.release(answer, error)
  }

  private openOn(link: Link, slot: number | undefined, now: number): void {
    const { kind, address, member, span, spec, isRelayed } = this
    let { extra } = spec
    if (slot !== undefined) extra = { ...extra, slot }
    if (this.renews) extra = { ...extra, progress: true, renewMs: this.timeoutMs }
    if (this.reroutes > 0) extra = { ...extra, resent: true }
    if (isRelayed)
      extra = { ...extra, relay: { address, target: this.target, priority: Number(this.options.priority) || 0 } }
    if ((!link.trusted || isRelayed) && member && repliesTransform(member)) extra = { ...extra, unparsed: true }
    if (spec.context) extra = { ...extra, context: spec.context.tokenOn(link, address, this.contextFields) }
    if (span) extra = { ...extra, trace: span.sendTo(link.remote.id) }
    // Within one peer the handler gets the very object, and may change it before it is sent again.
    const value = link.local && (this.retry || kind === SUBSCRIBE) ? duplicate(spec.value) : spec.value
    const remainingMs = kind === SEND ? Infinity : Math.max(0, this.timeoutMs - (now - this.startedAt))
    this.moveTo(link)
    this.id = link.open(this, [OPEN, 0, kind, isRelayed ? RELAY : address, spec.method, value, remainingMs, extra], now)
    this.onOpened?.(link)
  }

  private moveTo(link: Link | undefined): void {
    const earlier = this.link
    this.link = link
    if (!this.isCounted) return
    if (earlier) this.ledger.countOn(earlier, LIMIT_OF_KIND[this.kind], -1)
    if (link) this.ledger.countOn(link, LIMIT_OF_KIND[this.kind], 1)
  }
}
