import { BusError, ProtocolError } from '../../base/bus-error.js'
import type { Deadline } from '../../base/clock.js'
import { type Address, HOST_CONTROL, isReserved, labelOf } from '../../contract/address.js'
import type { Span } from '../../features/tracing/span.js'
import type { Core } from '../../peer/core.js'
import {
  CALL,
  CANCEL,
  type CallerFrame,
  CREDIT,
  EVENT,
  type EventMeta,
  type Extra,
  FAILURE,
  GAP,
  type Kind,
  NOTE_ID,
  type OpenFrame,
  READY,
  REFUSED,
  RESULT,
  SEND,
  type ServerFrame,
} from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import { packFailure } from '../../values/failure.js'
import { duplicate, type Packed, pack, sizeOf, type ValueLimits } from '../../values/pack.js'
import type { Chunk } from '../../values/placeholder.js'
import { unpack } from '../../values/unpack.js'
import { CallContext } from './call-context.js'
import { sendChunks } from './chunks.js'
import { ProgressSender } from './progress.js'

/** For the bus's own values, which must get through however low an app sets its limits. */
const OWN_LIMITS: ValueLimits = { maxMessageBytes: 1024 * 1024, maxDepth: 32, maxNodes: 100_000 }

function withRoomForOwn(limits: ValueLimits): ValueLimits {
  const higher = (name: keyof ValueLimits): number => Math.max(limits[name], OWN_LIMITS[name])
  return { maxMessageBytes: higher('maxMessageBytes'), maxDepth: higher('maxDepth'), maxNodes: higher('maxNodes') }
}

/** The serving side of one exchange. It ends once, which may be before its handler does. */
export class IncomingRequest implements Deadline {
  readonly id: number
  readonly kind: Kind
  readonly address: Address
  readonly method: string
  readonly dueAt: number
  before: Deadline | undefined
  after: Deadline | undefined
  readonly span: Span | undefined
  extra: Extra | undefined
  value: Packed
  ended = false
  /** A subscription that has been accepted stays open after its handler returns. */
  subscribed = false
  /** The error codes that the member declares. */
  declared: object | undefined
  onCredit: ((items: number, bytes: number) => void) | undefined
  onInput: ((frame: CallerFrame) => void) | undefined
  /** Sends what a subscriber that fell behind must not miss: the retained values. */
  onCatchUp: (() => void) | undefined
  /** For whoever waits on the handler itself. */
  onHandlerEnd: (() => void)[] | undefined
  private context: CallContext | undefined
  private unpacked: { params: unknown } | undefined
  private controller: AbortController | undefined
  private abortReason: BusError | undefined
  private enders: (() => void)[] | undefined
  private progressSender: ProgressSender | undefined
  private missed = 0
  private extraBytes = 0
  /** It has its result, which may still be leaving in chunks. */
  private answered = false

  constructor(
    readonly core: Core,
    readonly link: Link,
    frame: OpenFrame,
  ) {
    this.id = frame[1]
    this.kind = frame[2]
    this.address = frame[3]
    this.method = frame[4]
    this.value = frame[5]
    this.dueAt = frame[6] === Infinity ? Infinity : core.clock.now() + frame[6]
    this.extra = frame[7]
    this.span = core.tracer?.serving(this)
  }

  get label(): string {
    return labelOf(this.address, this.method, this.core.server.bindings.get(this.address)?.name)
  }

  /** What is kept of the caller's frame. */
  get bytes(): number {
    return sizeOf(this.value) + this.extraBytes
  }

  /** It was cancelled or interrupted, rather than answered. */
  get wasCutShort(): boolean {
    return this.abortReason !== undefined
  }

  get params(): unknown {
    this.unpacked ??= { params: unpack(this.value) }
    return this.unpacked.params
  }

  get call(): CallContext {
    this.context ??= new CallContext(this)
    return this.context
  }

  /** Made on first use, because most handlers never look and a signal is costly. */
  get signal(): AbortSignal {
    if (!this.controller) {
      this.controller = new AbortController()
      if (this.abortReason) this.controller.abort(this.abortReason)
    }
    return this.controller.signal
  }

  /** Holds everything that a page put in the frame to the limits. */
  audit(): void {
    const { link, core } = this
    this.value = link.admit(
      this.value,
      'params',
      this.address === HOST_CONTROL ? withRoomForOwn(core.limits) : core.limits,
    )
    if (!this.extra) return
    const extra = link.admit([this.extra, 0], 'options', OWN_LIMITS)
    this.extra = (extra as [Extra, number])[0]
    this.extraBytes = sizeOf(extra)
  }

  onEnd(callback: () => void): void {
    if (this.ended) return callback()
    this.enders ??= []
    this.enders.push(callback)
  }

  receive(frame: CallerFrame): void {
    if (frame[0] === CANCEL) {
      const [code, what] = frame[2] === true ? ['TIMEOUT', 'timed out'] : ['CANCELLED', 'was cancelled']
      this.abort(new BusError(code, `${this.label} ${what}.`))
    } else if (frame[0] === CREDIT) {
      this.progressSender?.refund(frame[2])
      this.onCredit?.(frame[2], frame[3])
    } else if (this.onInput) this.onInput(frame)
    else throw new ProtocolError('input that nothing asked for')
  }

  send(frame: ServerFrame, bytes = 0): void {
    if (this.ended || this.id === NOTE_ID) return
    this.span?.sent(frame)
    this.link.send(frame, bytes)
  }

  progress(value: unknown): void {
    if (this.ended || this.extra?.progress !== true || this.kind !== CALL) return
    this.progressSender ??= new ProgressSender(this)
    this.progressSender.report(pack(value, this.core.limits, { root: 'progress' }))
  }

  succeed(result: unknown): void {
    if (this.ended || this.subscribed || this.answered) return
    this.answered = true
    const bulk: Chunk[][] | undefined = this.link.local ? undefined : []
    let value: Packed
    try {
      const limits = isReserved(this.address) ? undefined : this.core.limits
      value = this.kind === SEND ? undefined : pack(result, limits, { root: 'result', bulk })
      if (bulk?.length) this.holdUntilEnd(sizeOf(value))
    } catch (error) {
      return this.fail(error as BusError)
    }
    const reply = (): void => this.end([RESULT, this.id, value], bulk?.length ? 0 : sizeOf(value))
    if (bulk?.length) sendChunks(this, bulk, reply)
    else reply()
  }

  fail(failure: object): void {
    if (!this.ended) this.end([FAILURE, this.id, packFailure(failure, this.core.limits, this.link.redact)])
  }

  /** Tells the caller that the handler never started, and that it should look for the service again. */
  refuse(): void {
    this.end([REFUSED, this.id])
  }

  /** The caller has left. */
  abort(reason: BusError): void {
    this.end(undefined, 0, reason)
  }

  /** Ends it against the will of both caller and handler. */
  interrupt(reason: BusError): void {
    if (!this.ended) this.end([FAILURE, this.id, packFailure(reason, this.core.limits, true)], 0, reason)
  }

  /** The caller's own deadline is earlier, but its timers may be held back, and a page may lie. */
  expire(): void {
    this.interrupt(
      new BusError('TIMEOUT', `${this.call.name} got no answer in time. Raise timeoutMs if it needs longer.`),
    )
  }

  accept(): void {
    this.subscribed = true
    this.send([READY, this.id])
  }

  /** Returns false if the event was dropped, because the subscriber is too far behind. */
  sendEvent(event: Packed, meta?: EventMeta, token?: number): boolean {
    const { link, core } = this
    if (this.ended) return false
    if (this.missed > 0 || !link.backlog.available) {
      core.dropped.events++
      if (this.missed++ === 0 && link.behind.add(this).size === 1) {
        core.report.warn(`"${link.remote.name}" is past limits.maxBacklog or maxBacklogBytes. Its events are dropped.`)
      }
      return false
    }
    let value = event
    if (typeof event === 'object' && event !== null) {
      if (link.local || link.outbox.values.has(event)) value = duplicate(event)
      else link.outbox.values.add(event)
    }
    link.backlog.spend(sizeOf(value))
    core.tracer?.current?.deliveredTo(link.remote.name)
    this.send(meta ? [EVENT, this.id, value, meta, token] : [EVENT, this.id, value], sizeOf(value))
    link.outbox.flushIfOverdue()
    return true
  }

  catchUp(): void {
    this.link.behind.delete(this)
    this.send([GAP, this.id, this.missed])
    this.missed = 0
    this.onCatchUp?.()
  }

  /** A result that leaves in chunks stays here for as long as its caller takes none. */
  private holdUntilEnd(bytes: number): void {
    const { link } = this
    link.checkRoom(bytes, `The result of ${this.label}`)
    link.loadBytes += bytes
    this.onEnd(() => {
      link.loadBytes -= bytes
    })
  }

  private end(last: ServerFrame | undefined, bytes = 0, abortReason?: BusError): void {
    if (this.ended) return
    if (last) {
      this.progressSender?.sendHeld()
      this.send(last, bytes)
    }
    this.ended = true
    this.span?.end(abortReason && { error: abortReason })
    this.link.incoming.delete(this.id)
    if (this.missed > 0) this.link.behind.delete(this)
    this.abortReason = abortReason
    if (abortReason) this.controller?.abort(abortReason)
    if (this.enders) for (const ender of this.enders.splice(0)) ender()
  }
}
