import { attempt, noop, onAbort } from '../../base/async.js'
import { type BusError, ProtocolError } from '../../base/bus-error.js'
import { isReserved } from '../../contract/address.js'
import type { StreamOptions } from '../../contract/types.js'
import type { Span } from '../../features/tracing/span.js'
import type { Core } from '../../peer/core.js'
import type { Slot } from '../../protocol/control.js'
import {
  CALL,
  CANCEL,
  type Extra,
  FAILURE,
  GET,
  LIMIT_OF_KIND,
  OPEN,
  PUBLISH,
  REFUSED,
  RESULT,
  type ServerFrame,
} from '../../protocol/frames.js'
import type { Link, Outgoing } from '../../protocol/link.js'
import { type Packed, sizeOf } from '../../values/pack.js'
import { type Request, Routed } from './routed.js'

const MAX_DETOURS = 16
/** What goes ahead may have to be sent again. */
const MAX_AHEAD_BYTES = 64 * 1024

/** The caller's side of a call, a stream or a channel: its way to one handler, and its end. */
export abstract class Exchange extends Routed implements Outgoing {
  sentAt = Infinity
  abstract readonly hasDeadline: boolean
  protected link: Link | undefined
  protected id = 0
  protected span: Span | undefined
  /** Its place in a pool's queue, and then the slot that it was given. */
  private ticket = 0
  private slot: Slot | undefined
  /** Set while it waits at a worker for a slot that it has yet to be given. `loss` is why that link has closed. */
  private ahead: { readonly slot: Slot; loss?: BusError } | undefined
  private detours = 0
  private unlisten = noop

  constructor(
    core: Core,
    request: Request,
    private readonly streamOptions: StreamOptions,
  ) {
    super(core, request)
  }

  protected abstract remainingMs(now: number): number
  protected abstract onResult(link: Link, value: Packed): void
  /** Any frame that doesn't end the exchange. */
  protected abstract onFrame(link: Link, frame: ServerFrame): void
  protected abstract onFailure(error: unknown): void

  /** `now` saves a second look at the clock. */
  start(now?: number): void {
    const { signal } = this.streamOptions
    const { kind, link } = this.request
    this.trace()
    try {
      if (!isReserved(this.address) || (kind === PUBLISH && !link?.local)) this.count()
      if (signal) this.unlisten = onAbort(signal, () => this.abort(this.cancelled(signal)))
    } catch (error) {
      return this.abort(error)
    }
    if (!this.ended) this.route(now)
  }

  override trace(): void {
    this.span = this.core.tracer?.calling(this.request, this.span)
  }

  route(now?: number): void {
    const { router } = this.core
    const { kind, link: fixed } = this.request
    if (fixed) return fixed.closed ? this.fail(fixed.closed) : this.open(fixed, now)
    const provider = router.locate(this, kind !== GET)
    if (!provider) return
    // It may have started, so only the pool's answer can send it anywhere else.
    if (this.ahead)
      return provider.queued ? undefined : this.fail(this.core.loopback.gone(`lost the pool of ${this.label}`))
    let peer = provider.peers[0] as string
    if (provider.queued && kind !== GET) {
      if (this.slot && !provider.peers.includes(this.slot.peer)) this.leaveQueue()
      if (!this.slot) return this.joinQueue()
      peer = this.slot.peer
    } else if (this.ticket) this.leaveQueue()
    const link = router.linkTo(peer, this)
    if (link) this.open(link, now)
  }

  /** The worker holds the call until the host gives it this very slot, which spares the pool a trip to the caller. */
  sendAhead(slot: Slot): void {
    const { kind, value } = this.request
    const link = this.core.router.links.get(slot.peer)
    if (!link || this.link || kind !== CALL || this.span || sizeOf(value) > MAX_AHEAD_BYTES) return
    if (link.asked.maxCalls >= this.core.limits.maxCalls) return
    this.ahead = { slot }
    this.openOn(link, { ...this.extraFor(link), slot: slot.slot }, this.core.clock.now())
  }

  receive(frame: ServerFrame): void {
    const link = this.link as Link
    const type = frame[0]
    if (type !== RESULT && type !== FAILURE && type !== REFUSED) return this.guard(() => this.onFrame(link, frame))
    link.outgoing.delete(this.id)
    this.moveTo(undefined)
    if (type === REFUSED) return this.lost(link.gone(`keeps turning ${this.label} away`), true)
    // The worker frees a slot that was used. It may also refuse what came ahead, which is still in the queue.
    this.leaveQueue(type === FAILURE && this.ahead !== undefined)
    if (type === RESULT) this.guard(() => this.onResult(link, frame[2]))
    else
      attempt(
        () => this.readFailure(link, frame[2]),
        (error) => this.fail(error),
        (error) => this.fail(error),
      )
  }

  lost(reason: BusError, unstarted: boolean): void {
    this.moveTo(undefined)
    if (this.ahead) this.ahead = unstarted ? undefined : { ...this.ahead, loss: reason }
    else if (unstarted) this.detour(reason)
    else this.fail(reason)
  }

  fail(error: unknown, timedOut = false): void {
    if (this.ended) return
    this.span?.end({ error })
    this.withdraw(timedOut)
    this.onFailure(error)
  }

  /** Like `fail`, where the caller itself has given up. */
  protected abort(error: unknown): void {
    this.fail(error)
  }

  protected override retire(): void {
    super.retire()
    this.span?.end()
    this.unlisten()
  }

  /** Takes it out of wherever it is: a list of waiting calls, a pool's queue or a handler's hands. */
  protected withdraw(timedOut = false): void {
    this.core.router.unpark(this)
    this.askedAbout = undefined
    this.recall(timedOut)
    this.leaveQueue()
  }

  protected get isQueued(): boolean {
    return this.ticket !== 0 && !this.slot
  }

  protected valueToSend(): Packed {
    return this.request.value
  }

  private guard(step: () => void): void {
    try {
      step()
    } catch (error) {
      if (!(error instanceof ProtocolError)) return this.fail(error)
      // It may be out of the link's table already, and so miss the close.
      if (!this.link) this.fail(this.core.loopback.gone(`was sent ${error.message}`))
      throw error
    }
  }

  private open(link: Link, now: number = this.core.clock.now()): void {
    const limit = LIMIT_OF_KIND[this.request.kind]
    if (this.counted && link.asked[limit] >= this.core.limits[limit]) return this.fail(this.overloaded())
    let extra = this.slot ? { ...this.extraFor(link), slot: this.slot.slot } : this.extraFor(link)
    if (this.span) extra = { ...extra, trace: this.span.sendTo(link.remote.id) }
    this.core.router.unpark(this)
    this.awaitedLink = undefined
    this.sentAt = now
    this.openOn(link, extra, now)
  }

  private openOn(link: Link, extra: Extra | undefined, now: number): void {
    const { kind, address, method } = this.request
    this.moveTo(link)
    this.id = link.open(this, [OPEN, 0, kind, address, method, this.valueToSend(), this.remainingMs(now), extra])
  }

  private recall(timedOut = false): void {
    this.link?.outgoing.delete(this.id)
    this.link?.send([CANCEL, this.id, timedOut])
    this.moveTo(undefined)
  }

  private moveTo(link: Link | undefined): void {
    const earlier = this.link
    this.link = link
    if (!this.counted) return
    const limit = LIMIT_OF_KIND[this.request.kind]
    if (earlier) earlier.asked[limit]--
    if (link) link.asked[limit]++
    this.core.router.onLinks[limit] += (link ? 1 : 0) - (earlier ? 1 : 0)
  }

  /** The handler never started, so going again can't run it twice. */
  private detour(reason: BusError): void {
    if (this.request.link || ++this.detours > MAX_DETOURS) return this.fail(reason)
    this.withdraw()
    this.stale = true
    this.route()
  }

  private joinQueue(): void {
    const { router, uplink } = this.core
    router.waiting.add(this)
    if (this.ticket) return
    const ticket = router.nextOrder()
    this.ticket = ticket
    router.queued.set(ticket, this)
    const priority = Number(this.streamOptions.priority) || 0
    uplink.ask('queue', { ticket, address: this.address, method: this.request.method, priority }).then(
      (slot) => this.ticket === ticket && this.takeSlot(slot),
      (error) => {
        if (this.ticket !== ticket) return
        this.leaveQueue(false)
        this.fail(error)
      },
    )
  }

  private takeSlot(slot: Slot): void {
    const { ahead } = this
    const { router, clock } = this.core
    router.queued.delete(this.ticket)
    this.slot = slot
    this.ahead = undefined
    if (ahead?.slot.slot !== slot.slot) {
      this.recall()
      return this.route()
    }
    // It may have started, so it must not go again.
    if (ahead.loss) return this.fail(ahead.loss)
    router.unpark(this)
    this.sentAt = clock.now()
  }

  private leaveQueue(tellsHost = true): void {
    const { ticket } = this
    if (!ticket) return
    this.ticket = 0
    this.slot = this.ahead = undefined
    this.core.router.queued.delete(ticket)
    if (tellsHost) this.core.uplink.tell('leave', { ticket })
  }
}
