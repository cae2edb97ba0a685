import { type Deferred, deferred, isThenable, markHandled } from '../../base/async.js'
import { AsyncQueue, iteratorOf } from '../../base/async-queue.js'
import { BusError, ProtocolError, pastLimit } from '../../base/bus-error.js'
import { replySchemaOf } from '../../contract/describe.js'
import { checkNotOptions } from '../../contract/slips.js'
import type { OpenChannel, StreamOptions } from '../../contract/types.js'
import { Credit, ReceiveWindow } from '../../protocol/credit.js'
import { streamWindowOf } from '../../protocol/environment.js'
import { CREDIT, INPUT, INPUT_CREDIT, INPUT_END, ITEM, READY, type ServerFrame } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import type { RequestLedger } from '../../rpc/outgoing/ledger.js'
import { isRefusal, readReply } from '../../rpc/outgoing/replies.js'
import { OutgoingRequest, type RequestSpec } from '../../rpc/outgoing/request.js'
import { packMessage } from '../../values/codec/pack-message.js'
import { fromCall } from '../../values/failure.js'
import { type Packed, sizeOf } from '../../values/pack.js'

/** The caller's side of a stream. Items wait here, still packed, until the reader takes them and returns their credit. */
class StreamRequest extends OutgoingRequest {
  private readonly items = new AsyncQueue<Packed>()
  private readonly window: ReceiveWindow
  /** Kept after the end, for the items that are still unread. */
  private source: Link | undefined

  constructor(ledger: RequestLedger, spec: RequestSpec, options: StreamOptions) {
    super(ledger, spec, options, false)
    const refund = (items: number, bytes: number): void => this.link?.send([CREDIT, this.id, items, bytes])
    this.window = new ReceiveWindow(() => streamWindowOf((this.source ?? ledger).env), refund)
  }

  readonly next = async (): Promise<IteratorResult<unknown, undefined>> => {
    this.start()
    // The stream may have ended with items unread, and an abort still drops them.
    if (this.options.signal?.aborted && this.items.size > 0) {
      this.items.abandon()
      throw fromCall(this.cancelled(this.options.signal))
    }
    const step = this.items.size > 0 ? { value: this.items.shift() } : await this.items.next()
    if (step.done) return step
    this.window.taken(sizeOf(step.value))
    try {
      const item = readReply(this, this.source as Link, step.value, this.member && replySchemaOf(this.member), 'item')
      return { done: false, value: isThenable(item) ? await item : item }
    } catch (error) {
      this.leave()
      throw fromCall(error)
    }
  }

  readonly leave = (): void => {
    this.items.abandon()
    this.abort(this.cancelled())
  }

  override abort(error: unknown): void {
    this.items.clear()
    super.abort(error)
  }

  protected onFrame(link: Link, frame: ServerFrame): void {
    if (frame[0] !== ITEM) throw new ProtocolError('a frame that no stream takes')
    const item = link.admit(frame[2], 'item')
    this.source = link
    this.window.arrived(sizeOf(item))
    this.items.push(item)
  }

  protected onResult(): void {
    this.finish()
    this.close()
  }

  protected onFailure(error: unknown): void {
    if (isRefusal(error)) this.items.clear()
    this.close({ error: fromCall(error) })
  }

  protected close(failure?: { error: unknown }): void {
    this.items.end(failure)
  }
}

/** A stream that also carries the caller's items, under credit of their own. */
class ChannelRequest extends StreamRequest {
  private readonly unsent = new AsyncQueue<{ value: Packed; sent: Deferred<void> }>()
  private readonly credit = new Credit(() => streamWindowOf((this.link ?? this.ledger).env))
  /** Nothing is sent before the handler has started, because the channel may yet be refused, and go elsewhere. */
  private accepted = false
  private inputEnded = false
  private toldEnd = false
  private refusal: unknown

  readonly send = (item: unknown): Promise<void> => {
    const { limits } = this.ledger.env
    try {
      if (this.ended) throw this.refusal
      if (this.inputEnded) throw new BusError('CANCELLED', `${this.label} takes no more items: end() was called.`)
      if (this.unsent.size >= limits.maxSends) {
        throw pastLimit('OVERLOADED', `What waits to be sent on ${this.label}`, 'maxSends', limits.maxSends)
      }
      const sent = deferred()
      this.unsent.push({ value: packMessage(item, sendLimitsOf(this.ledger.env), { root: 'item' }), sent })
      this.pump()
      return sent.promise
    } catch (error) {
      const refused = Promise.reject(fromCall(error))
      // The reader hears of the channel's end, so a send that nobody awaits needn't.
      return this.ended ? markHandled(refused) : refused
    }
  }

  readonly end = (): void => {
    if (this.inputEnded) return
    this.inputEnded = true
    this.pump()
    if (this.link) this.announceEnd(this.link)
  }

  protected override onOpened(link: Link): void {
    this.announceEnd(link)
  }

  /** While items still wait here, this gives `end()` its place among the caller's later calls. */
  private announceEnd(link: Link): void {
    if (this.inputEnded && !this.toldEnd) link.send([INPUT_END, this.id, true])
  }

  protected override onFrame(link: Link, frame: ServerFrame): void {
    if (frame[0] === READY) this.accepted = true
    else if (frame[0] === INPUT_CREDIT) this.credit.refund(frame[2], frame[3])
    else return super.onFrame(link, frame)
    this.pump()
  }

  protected override close(failure?: { error: unknown }): void {
    super.close(failure)
    this.refusal =
      failure?.error ?? fromCall(new BusError('CANCELLED', `${this.label} takes no more items: its handler has ended.`))
    for (const { sent } of this.unsent.clear()) sent.reject(this.refusal)
  }

  private pump(): void {
    const { link } = this
    if (!link || !this.accepted) return
    while (this.unsent.size > 0 && this.credit.available) {
      const { value, sent } = this.unsent.shift()
      this.credit.spend(sizeOf(value))
      link.send([INPUT, this.id, value], sizeOf(value))
      sent.resolve()
    }
    if (!this.inputEnded || this.toldEnd || this.unsent.size > 0) return
    this.toldEnd = true
    link.send([INPUT_END, this.id])
  }
}

/** Copies the params now. If they can't cross, the first read says so. */
function prepare<E extends StreamRequest>(
  Class: new (ledger: RequestLedger, spec: RequestSpec, options: StreamOptions) => E,
  ledger: RequestLedger,
  spec: RequestSpec,
  params: unknown,
  options: StreamOptions,
): E {
  try {
    checkNotOptions(spec.member, spec.method, params)
    return new Class(
      ledger,
      { ...spec, value: packMessage(params, sendLimitsOf(ledger.env), { root: 'params' }) },
      options,
    )
  } catch (error) {
    const request = new Class(ledger, spec, options)
    request.fail(error)
    return request
  }
}

export function openStream(
  ledger: RequestLedger,
  spec: RequestSpec,
  params: unknown,
  options: StreamOptions,
): AsyncIterableIterator<unknown> {
  const request = prepare(StreamRequest, ledger, spec, params, options)
  return iteratorOf(request.next, request.leave)
}

export function openChannel(
  ledger: RequestLedger,
  spec: RequestSpec,
  params: unknown,
  options: StreamOptions,
): OpenChannel<unknown, unknown> {
  const request = prepare(ChannelRequest, ledger, spec, params, options)
  request.start()
  return Object.assign(iteratorOf(request.next, request.leave), { send: request.send, end: request.end })
}
