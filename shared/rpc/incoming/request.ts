import type { MaybePromise } from '../../base/async.js'
import { BusError, ProtocolError } from '../../base/bus-error.js'
import type { Deadline } from '../../base/clock.js'
import type { Sequencer } from '../../base/sequencer.js'
import { type Address, HOST_CONTROL, isReserved, labelOf, splitAddress } from '../../contract/address.js'
import type { Action, Call } from '../../contract/types.js'
import type { Environment } from '../../protocol/environment.js'
import {
  CALL,
  CANCEL,
  type CallerFrame,
  CHANNEL,
  CREDIT,
  type EventMeta,
  type Extra,
  FAILURE,
  GAP,
  INPUT_END,
  type Kind,
  NOTE_ID,
  type OpenFrame,
  PROGRESS,
  READY,
  REFUSED,
  RESULT,
  SEND,
  type ServerFrame,
} from '../../protocol/frames.js'
import type { IncomingExchange, Link } from '../../protocol/link.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import type { EventSink } from '../../protocol/send-queue.js'
import { packMessage } from '../../values/codec/pack-message.js'
import { packFailure } from '../../values/failure.js'
import { type Packed, sizeOf } from '../../values/pack.js'
import type { Chunk } from '../../values/placeholder.js'
import { unpack } from '../../values/unpack.js'
import { ContextCell } from '../context/cell.js'
import type { IncomingSpan } from '../hooks/hooks.js'
import type { Scope } from '../outgoing/scope.js'
import { sendOnLink } from './broadcast.js'
import { CallContext } from './call-context.js'
import { CallScope } from './call-scope.js'
import type { Caller } from './caller.js'
import { sendChunks } from './chunks.js'
import { OWN_LIMITS, withRoomForOwn } from './own-limits.js'
import { ProgressSender } from './progress.js'

/** What a request needs to know of the service or the packet handler that it is for. */
export interface Addressee {
  /** As its author spelled it. */
  readonly name?: string
  metaOf?(method: string): unknown
}

/** What a member puts to `authorize`. */
export interface Question {
  /** The parsed input, or the parsed key. */
  readonly params: unknown
  readonly action: Action
  readonly run?: { readonly id: string; readonly context: unknown }
  /** Each row of the answer is put to `authorize` by itself, so only the context is checked for the whole. */
  readonly isByRow?: boolean
}

/** A service's checks, as its members use them. */
export interface RequestGuard {
  /** Whether the service has an `authorize`. */
  readonly authorizes: boolean
  /** Throws unless the request may go on. The question is put again whenever the caller's context changes. */
  admit(request: IncomingRequest, question: Question): MaybePromise<void>
  /** Only asks, as for one row of a list. */
  allows(request: IncomingRequest, question: Question): MaybePromise<boolean>
}

/** Makes a `use` whose requests end with `scope` and carry `context`. */
export type BindClients = (scope: Scope, context: ContextCell) => Call['use']

const NO_CONTEXT = new ContextCell()
const PACKED = Symbol('packed')

export type Handler = (params: unknown, call: CallContext) => unknown

/**
 * The serving side of one exchange.
 *
 *     open → answered → ended        a result, which may leave in chunks
 *     open → subscribed → ended      a subscription, which outlives its handler
 *     any → ended                    a failure, a refusal, or the caller's leaving
 *
 * It ends once, which may be before its handler does. After that it sends nothing.
 */
export class IncomingRequest implements IncomingExchange, EventSink, Deadline {
  state: 'open' | 'answered' | 'subscribed' | 'ended' = 'open'
  /** With the limits of its link. */
  readonly env: Environment
  readonly link: Link
  readonly id: number
  readonly kind: Kind
  readonly address: Address
  readonly method: string
  dueAt: number
  /** Its deadline passed while it was on its way. */
  readonly isLate: boolean
  before: Deadline | undefined
  after: Deadline | undefined
  span: IncomingSpan | undefined
  extra: Extra | undefined
  value: Packed
  missed = 0
  isCancelled = false
  readonly contextCell: ContextCell
  /** The parsed context, and the version of the cell that it was parsed from. */
  context: unknown
  contextVersion: number
  guard: RequestGuard | undefined
  /** The question that `authorize` said yes to. */
  admitted: Question | undefined
  /** The service's checks have said no, so its caller must drop what it has yet to hand on. */
  isRefused = false
  /** An interceptor sees the result, so it has to be a value, and no draft. */
  isIntercepted = false
  /** The error codes that the member declares. */
  declared: object | undefined
  /** Runs in place of the service's own handler. */
  substitute: Handler | undefined
  /** For a subscription: `substitute` has changed. */
  declare onSubstitute: (() => void) | undefined
  // Whatever serves the request sets those that it needs.
  onCredit: ((items: number, bytes: number) => void) | undefined
  onInput: ((frame: CallerFrame) => void) | undefined
  declare onInputClosing?: () => void
  declare isInputClosing?: true
  /** The error that it fails with has been logged already. */
  declare isReported?: true
  /** Sends what a subscriber that fell behind must not miss: the retained values. */
  onCatchUp: (() => void) | undefined
  /** The caller's context has changed, and the request may go on. `setContext` waits for what this returns. */
  onContextChange: (() => unknown) | undefined
  onMissed: ((token: number) => void) | undefined
  private view: CallContext | undefined
  private boundUse: Call['use'] | undefined
  private unpacked: unknown = PACKED
  private controller: AbortController | undefined
  private abortReason: BusError | undefined
  private endCallbacks: (() => void)[] | undefined
  private progressSender: ProgressSender | undefined
  private extraBytes = 0
  private emitOrder: Sequencer | undefined
  private earlierEmits: Promise<void> | undefined

  constructor(
    readonly caller: Caller,
    frame: OpenFrame,
    private readonly addressee: Addressee | undefined,
    readonly bindClients: BindClients,
  ) {
    const { env } = caller
    this.env = env
    this.link = caller.link
    this.id = frame[1]
    this.kind = frame[2]
    this.address = frame[3]
    this.method = frame[4]
    this.value = frame[5]
    this.extra = frame[7]
    this.contextCell = addressee ? caller.contextFor(this.address, this.extra?.context) : NO_CONTEXT
    this.contextVersion = this.contextCell.version
    const timeoutMs = frame[6]
    const now = timeoutMs === Infinity ? 0 : env.clock.begin()
    this.dueAt = now + timeoutMs
    this.isLate = this.link.tookLongerThan(timeoutMs, now)
  }

  get ended(): boolean {
    return this.state === 'ended'
  }

  get label(): string {
    return labelOf(this.address, this.method, this.addressee?.name)
  }

  get namespace(): string {
    return this.addressee?.name ?? splitAddress(this.address)[0]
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
    if (this.unpacked === PACKED) this.unpacked = unpack(this.value)
    return this.unpacked
  }

  get call(): CallContext {
    this.view ??= new CallContext(this)
    return this.view
  }

  get meta(): unknown {
    return this.addressee?.metaOf?.(this.method)
  }

  get use(): Call['use'] {
    this.boundUse ??= this.bindClients(new CallScope(this), this.contextCell)
    return this.boundUse
  }

  /** Every kind of member calls this once it has parsed its params. It throws, or rejects, to refuse. */
  authorize(params: unknown, action: Action, run?: Question['run']): MaybePromise<void> {
    return this.guard?.admit(this, { params, action, run })
  }

  /** Made on first use, because most handlers never look and a signal is costly. */
  get signal(): AbortSignal {
    if (!this.controller) {
      this.controller = new AbortController()
      if (this.abortReason) this.controller.abort(this.abortReason)
    }
    return this.controller.signal
  }

  remainingMs(): number {
    return Math.max(0, this.dueAt - this.env.clock.now())
  }

  /** Holds everything that a page put in the frame to the limits. */
  audit(): void {
    const { link } = this
    const { limits } = this.env
    this.value = link.admit(this.value, 'params', this.address === HOST_CONTROL ? withRoomForOwn(limits) : limits)
    if (!this.extra) return
    const extra = link.admit([this.extra, 0], 'options', OWN_LIMITS)
    this.extra = (extra as [Extra, number])[0]
    this.extraBytes = sizeOf(extra)
  }

  /** Its replies must not overtake what its service emits from now on. */
  follow(emitOrder: Sequencer | undefined): void {
    this.emitOrder = emitOrder
    this.earlierEmits = emitOrder?.pending
  }

  /** Resolves once those emits have left. Earlier ones don't count, since their schema may be awaiting this very call. */
  get pendingEmits(): Promise<void> | undefined {
    const pending = this.emitOrder?.pending
    return pending === this.earlierEmits ? undefined : pending
  }

  onEnd(callback: () => void): void {
    if (this.ended) return callback()
    this.endCallbacks ??= []
    this.endCallbacks.push(callback)
  }

  receive(frame: CallerFrame): void {
    if (frame[0] === CANCEL) {
      const [code, what] = frame[2] === true ? ['TIMEOUT', 'timed out'] : ['CANCELLED', 'was cancelled']
      this.abort(new BusError(code, `${this.label} ${what}.`))
    } else if (frame[0] === CREDIT) {
      this.progressSender?.refund(frame[2])
      this.onCredit?.(frame[2], frame[3])
    } else if (frame[0] === INPUT_END && frame[2] === true && this.kind === CHANNEL) this.closeInput()
    else if (this.onInput) this.onInput(frame)
    else throw new ProtocolError('input that nothing asked for')
  }

  /** The channel's caller has called `end()`. Its last items may be yet to come. */
  closeInput(): void {
    if (this.isInputClosing) return
    this.isInputClosing = true
    this.onInputClosing?.()
  }

  send(frame: ServerFrame, bytes = 0): void {
    if (this.ended || this.id === NOTE_ID) return
    this.span?.sent(frame)
    this.link.send(frame, bytes)
  }

  progress(value: unknown): void {
    if (this.ended || this.extra?.progress !== true || this.kind !== CALL) return
    const { renewMs } = this.extra
    if (typeof renewMs === 'number' && renewMs > 0) this.dueAt = Math.max(this.dueAt, this.env.clock.now() + renewMs)
    this.progressSender ??= new ProgressSender((packed) => this.sendNow([PROGRESS, this.id, packed], sizeOf(packed)))
    this.progressSender.report(packMessage(value, sendLimitsOf(this.env), { root: 'progress' }))
  }

  succeed(result: unknown): void {
    if (this.state !== 'open') return
    this.state = 'answered'
    const bulk: Chunk[][] | undefined = this.link.local ? undefined : []
    let value: Packed
    try {
      const limits = isReserved(this.address) ? undefined : sendLimitsOf(this.env)
      value = this.kind === SEND ? undefined : packMessage(result, limits, { root: 'result', bulk })
      if (bulk?.length) this.holdUntilEnd(sizeOf(value))
    } catch (error) {
      return this.fail(error as BusError)
    }
    if (!bulk?.length) return this.end([RESULT, this.id, value], sizeOf(value))
    const reply = (): void => this.end([RESULT, this.id, value])
    const sendMore = sendChunks(this.id, bulk, (frame) => this.sendNow(frame), reply)
    this.onCredit = (_reports, chunks): void => sendMore(chunks)
  }

  /** Ends it with a result that another peer has packed. */
  passOn(result: Packed): void {
    this.end([RESULT, this.id, result], sizeOf(result))
  }

  fail(failure: object): void {
    if (!this.ended)
      this.end([FAILURE, this.id, packFailure(failure, sendLimitsOf(this.env), this.caller.redact), this.isRefused])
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
    if (!this.ended) this.end([FAILURE, this.id, packFailure(reason, sendLimitsOf(this.env), true)], 0, reason)
  }

  /** The caller's new context has been refused, with `failure`. */
  revoke(failure: object): void {
    if (this.ended) return
    this.isRefused = true
    const reason = new BusError('FORBIDDEN', `${this.label} was refused after its caller's context changed.`)
    this.end([FAILURE, this.id, packFailure(failure, sendLimitsOf(this.env), this.caller.redact), true], 0, reason)
  }

  /** The caller's own deadline is earlier, but its timers may be held back, and a page may lie. */
  expire(): void {
    const problem = `${this.call.name} got no answer in time. Raise timeoutMs if it needs longer.`
    this.interrupt(new BusError('TIMEOUT', problem))
  }

  /** Makes it a subscription, which stays open after its handler has returned. */
  accept(): void {
    if (this.ended) return
    this.state = 'subscribed'
    this.send([READY, this.id])
  }

  /** Sends an event to this subscription alone. `broadcast` sends one to many. */
  sendEvent(value: Packed, meta?: EventMeta, token?: number): void {
    if (!this.ended) sendOnLink([this], value, meta, token)
  }

  catchUp(missed: number): void {
    if (this.ended) return
    this.send([GAP, this.id, missed])
    this.onCatchUp?.()
  }

  /** For a frame that must not wait for the handler to yield. */
  private sendNow(frame: ServerFrame, bytes = 0): void {
    this.send(frame, bytes)
    this.link.outbox.flush()
  }

  /** A result that leaves in chunks stays here for as long as its caller takes none. */
  private holdUntilEnd(bytes: number): void {
    const { caller } = this
    caller.checkRoom(bytes, `The result of ${this.label}`)
    caller.heldBytes += bytes
    this.onEnd(() => {
      caller.heldBytes -= bytes
    })
  }

  private end(last: ServerFrame | undefined, bytes = 0, abortReason?: BusError): void {
    if (this.ended) return
    if (last) {
      this.progressSender?.sendHeld()
      this.send(last, bytes)
    }
    this.state = 'ended'
    this.isCancelled = last === undefined || abortReason?.code === 'FORBIDDEN'
    this.span?.end(abortReason && { error: abortReason })
    this.link.incoming.delete(this.id)
    this.abortReason = abortReason
    if (abortReason) this.controller?.abort(abortReason)
    if (this.endCallbacks) for (const callback of this.endCallbacks.splice(0)) callback()
  }
}
