import { type Deferred, deferred, isThenable, markHandled } from '../../base/async.js'
import { AsyncQueue, iteratorOf } from '../../base/async-queue.js'
import { BusError, ProtocolError, pastLimit } from '../../base/bus-error.js'
import { replySchemaOf } from '../../contract/describe.js'
import type { OpenChannel, StreamOptions } from '../../contract/types.js'
import type { Core } from '../../peer/core.js'
import { Credit, ReceiveWindow } from '../../protocol/credit.js'
import { CREDIT, INPUT, INPUT_CREDIT, INPUT_END, ITEM, READY, type ServerFrame } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import { Exchange } from '../../rpc/outgoing/request.js'
import type { Request } from '../../rpc/outgoing/routed.js'
import { fromCall } from '../../values/failure.js'
import { type Packed, pack, sizeOf } from '../../values/pack.js'

class StreamExchange extends Exchange {
  readonly hasDeadline = false
  private readonly items = new AsyncQueue<Packed>()
  private readonly intake: ReceiveWindow
  /** Kept after the end, for the items that are still unread. */
  private source: Link | undefined
  private started = false

  constructor(
    core: Core,
    request: Request,
    private readonly options: StreamOptions,
  ) {
    super(core, request, options)
    this.intake = new ReceiveWindow(core.streamWindow, (items, bytes) =>
      this.link?.send([CREDIT, this.id, items, bytes]),
    )
  }

  override start(): void {
    if (this.started || this.ended) return
    this.started = true
    super.start()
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
    this.intake.taken(sizeOf(step.value))
    try {
      const item = this.read(this.source as Link, step.value, this.member && replySchemaOf(this.member), 'item')
      return { done: false, value: isThenable(item) ? await item : item }
    } catch (error) {
      this.leave()
      throw fromCall(error)
    }
  }

  readonly leave = (): void => {
    this.items.abandon()
    this.fail(this.cancelled(undefined))
  }

  protected remainingMs(): number {
    return Infinity
  }

  protected onFrame(link: Link, frame: ServerFrame): void {
    if (frame[0] !== ITEM) throw new ProtocolError('a frame that no stream takes')
    const item = link.admit(frame[2], 'item')
    this.source = link
    this.intake.arrived(sizeOf(item))
    this.items.push(item)
  }

  protected onResult(): void {
    this.finish()
  }

  protected onFailure(error: unknown): void {
    this.finish({ error: fromCall(error) })
  }

  protected override abort(error: unknown): void {
    this.items.clear()
    this.fail(error)
  }

  protected finish(failure?: { error: unknown }): void {
    this.retire()
    this.items.end(failure)
  }
}

/** A stream that also carries the caller's items, under credit of their own. */
class ChannelExchange extends StreamExchange {
  private readonly unsent = new AsyncQueue<{ value: Packed; sent: Deferred<void> }>()
  private readonly credit = new Credit(this.core.streamWindow)
  /** Nothing is sent before the handler has started, because the channel may yet be turned away. */
  private accepted = false
  private inputEnded = false
  private toldEnd = false
  private refusal: unknown

  readonly send = (item: unknown): Promise<void> => {
    const { limits } = this.core
    try {
      if (this.ended) throw this.refusal
      if (this.inputEnded) throw new BusError('CANCELLED', `${this.label} takes no more items: end() was called.`)
      if (this.unsent.size >= limits.maxSends) {
        throw pastLimit('OVERLOADED', `What waits to be sent on ${this.label}`, 'maxSends', limits.maxSends)
      }
      const sent = deferred()
      this.unsent.push({ value: pack(item, limits, { root: 'item' }), sent })
      this.pump()
      return sent.promise
    } catch (error) {
      const refused = Promise.reject(fromCall(error))
      // The reader hears of the channel's end, so a send that nobody awaits needn't.
      return this.ended ? markHandled(refused) : refused
    }
  }

  readonly end = (): void => {
    this.inputEnded = true
    this.pump()
  }

  protected override onFrame(link: Link, frame: ServerFrame): void {
    if (frame[0] === READY) this.accepted = true
    else if (frame[0] === INPUT_CREDIT) this.credit.refund(frame[2], frame[3])
    else return super.onFrame(link, frame)
    this.pump()
  }

  protected override finish(failure?: { error: unknown }): void {
    super.finish(failure)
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
function prepare<E extends StreamExchange>(
  Class: new (core: Core, request: Request, options: StreamOptions) => E,
  core: Core,
  request: Request,
  params: unknown,
  options: StreamOptions,
): E {
  try {
    return new Class(core, { ...request, value: pack(params, core.limits, { root: 'params' }) }, options)
  } catch (error) {
    const exchange = new Class(core, request, options)
    exchange.fail(error)
    return exchange
  }
}

export function openStream(
  core: Core,
  request: Request,
  params: unknown,
  options: StreamOptions,
): AsyncIterableIterator<unknown> {
  const exchange = prepare(StreamExchange, core, request, params, options)
  return iteratorOf(exchange.next, exchange.leave)
}

export function openChannel(
  core: Core,
  request: Request,
  params: unknown,
  options: StreamOptions,
): OpenChannel<unknown, unknown> {
  const exchange = prepare(ChannelExchange, core, request, params, options)
  exchange.start()
  return Object.assign(iteratorOf(exchange.next, exchange.leave), { send: exchange.send, end: exchange.end })
}
