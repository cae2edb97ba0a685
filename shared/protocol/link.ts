import { deferred } from '../base/async.js'
import { BusError, messageOf, ProtocolError, quote } from '../base/bus-error.js'
import { isReserved } from '../contract/address.js'
import type { PeerInfo } from '../contract/peer-info.js'
import { audit, type Packed, sizeOf, type ValueLimits } from '../values/pack.js'
import { decodeBatch, encodeBatch } from './batch.js'
import { type CreditWindow, ReceiveWindow } from './credit.js'
import type { Environment } from './environment.js'
import { withLimits } from './environment.js'
import {
  ACK,
  CANCEL,
  type CallerFrame,
  CLOSE,
  EVENT,
  type EventFrame,
  type Frame,
  isFrame,
  type LinkFrame,
  type Load,
  noLoad,
  OPEN,
  type OpenFrame,
  ORDER,
  PING,
  PONG,
  PORT,
  RESULT,
  type ServerFrame,
  TIME,
} from './frames.js'
import { IdTable } from './id-table.js'
import { isWeb } from './identity.js'
import { Inbox } from './inbox.js'
import type { Limits } from './limits.js'
import { Outbox } from './outbox.js'
import { type Port, type PortMessage, startPort } from './port.js'
import type { Route } from './route-order.js'
import { SendQueue } from './send-queue.js'
import type { TimeSlicer } from './time-slicer.js'

/** Twice what a page within the default limits can have open, each in a message of its own. */
const MAX_WAITING_MESSAGES = 500_000
/** On a quiet link this many calls leave ahead of the rest, so that the other end works while this one goes on. */
const HEAD_START = 16
/**
 * How old the last `TIME` frame may be when an `OPEN` with a deadline follows it. A receiver that was blocked meets the
 * `OPEN` before its `CANCEL`, so only a shared time can tell it that the call has expired.
 */
const TIME_FRAME_MS = 16
/** A reader that is slow with each frame acknowledges at least this often, so that it isn't taken for stopped. */
const ACK_EVERY_MS = 100

/** An exchange that this end opened. */
export interface OutgoingExchange {
  /** With `isShared`, the frame's value goes to other exchanges too, so it must be copied before it is unpacked. */
  receive(frame: ServerFrame, isShared?: boolean): void
  /** The link has closed. With `unstarted`, the exchange is known never to have run, so it may go elsewhere. */
  lost(reason: BusError, unstarted: boolean): void
}

/** An exchange that the other end opened. */
export interface IncomingExchange {
  receive(frame: CallerFrame): void
  abort(reason: BusError): void
}

export interface LinkOptions {
  readonly remote: PeerInfo
  /** Both ends are this peer. */
  readonly local?: boolean
  readonly slicer?: TimeSlicer
  /** Where one of its ends has limits of its own. */
  readonly limits?: Limits
  /** Takes each exchange that the other end opens. */
  onOpen(frame: OpenFrame): void
  /** Runs before the link's exchanges hear of it. */
  onClose(reason: BusError): void
}

/** One port between two peers, and the exchanges that are open on it. What an exchange is for, it doesn't know. */
export class Link {
  readonly outgoing = new IdTable<OutgoingExchange>()
  readonly incoming = new IdTable<IncomingExchange>()
  readonly outbox = new Outbox()
  readonly queue: SendQueue
  /** This peer's, with the link's limits. Both ends hold to the same. */
  readonly env: Environment
  /** How many of `outgoing` count towards each limit. Whoever opens them keeps this. */
  readonly opened: Load = noLoad()
  readonly remote: PeerInfo
  /** Whether the other end is one of the app's own processes. */
  readonly trusted: boolean
  readonly local: boolean
  closed: BusError | undefined
  /** Its place in the order that it shares with its document's other routes. */
  route: Route | undefined
  private readonly received: ReceiveWindow
  private readonly inbox: Inbox
  private readonly ports = new Map<number, Port>()
  private readonly pings = new Map<number, () => void>()
  private readonly ended = deferred()
  private port: Port | undefined
  private lastId = 0
  private isClosing = false
  /** In this peer's clock: the last `TIME` frame that it sent, the last that it received, and its last `ACK`. */
  private toldTimeAt = -Infinity
  private remoteTime = Infinity
  private ackedAt = 0

  constructor(
    own: Environment,
    private readonly options: LinkOptions,
  ) {
    const env = withLimits(own, options.limits)
    this.env = env
    this.remote = Object.freeze(options.remote)
    this.local = options.local === true
    this.trusted = this.local || !isWeb(options.remote)
    this.inbox = new Inbox(options.slicer)
    this.queue = new SendQueue(env, this.outbox, { name: this.remote.name, isLocal: this.local })
    let [limits, ackStep] = [env.limits, ackStepOf(env.limits)]
    const step = (): CreditWindow => {
      if (limits !== env.limits) [limits, ackStep] = [env.limits, ackStepOf(env.limits)]
      return ackStep
    }
    // An `ACK` passes the queue, or two ends that each wait for credit would wait for ever.
    this.received = new ReceiveWindow(step, (frames, bytes) => {
      if (this.closed) return
      this.outbox.add([ACK, frames, bytes], 0)
      this.outbox.flush()
    })
  }

  get whenClosed(): Promise<void> {
    return this.ended.promise
  }

  plug(port: Port): void {
    if (this.closed) return port.close()
    this.port = port
    const { inbox } = this
    // A DOM port gives each message a task of its own.
    const inNewTask = 'addEventListener' in port
    startPort(
      port,
      (message) => {
        if (inbox.held.size < MAX_WAITING_MESSAGES) inbox.whenFree(() => this.onMessage(message, 0), inNewTask)
        else this.breach('more messages than can wait')
      },
      () => {
        this.route?.drain()
        inbox.whenFree(() => this.end(this.gone('closed, reloaded or crashed')))
      },
    )
    this.outbox.connect((batch) => this.post(batch))
  }

  /** Fills in the frame's id, and returns it. `now` is the clock's time. */
  open(exchange: OutgoingExchange, frame: OpenFrame, now: number): number {
    const id = ++this.lastId
    frame[1] = id
    this.outgoing.add(id, exchange)
    if (this.local) {
      // Main's own publishes take effect at once, so they keep their order with its replies.
      if (isReserved(frame[3])) this.options.onOpen(frame)
      else this.send(frame, sizeOf(frame[5]))
    } else if (!this.closed) {
      if (frame[6] !== Infinity && now - this.toldTimeAt > TIME_FRAME_MS) this.tellTime(now)
      this.queue.add(frame, sizeOf(frame[5]), isPaced(frame, this.env.self))
    }
    if (this.opened.maxCalls === HEAD_START) this.outbox.flushIfHolds(HEAD_START)
    return id
  }

  /** Ends an exchange that this end opened. The other end hears of it only if it has had the `OPEN`. */
  cancel(id: number, timedOut: boolean): void {
    if (this.outgoing.delete(id) && !this.queue.withdraw(id)) this.send([CANCEL, id, timedOut])
  }

  send(frame: Frame, bytes = 0): void {
    if (!this.closed) this.queue.add(frame, bytes, false)
  }

  /** Whether the `OPEN` that is being handled spent more than `ms` on its way. `now` is the clock's time. */
  tookLongerThan(ms: number, now: number): boolean {
    return now - this.remoteTime > ms + 2 * TIME_FRAME_MS
  }

  /** Resolves once the other end has handled every frame so far, or the link has closed. */
  sync(): Promise<void> {
    if (this.closed) return Promise.resolve()
    const serial = ++this.lastId
    this.send([PING, serial])
    return new Promise((resolve) => this.pings.set(serial, resolve))
  }

  /** Handles no further frame until `check` has settled. */
  waitFor(check: PromiseLike<unknown>): void {
    this.inbox.waitFor(check)
  }

  /** Returns the token that `takePort` needs at the other end. */
  sendPort(port: Port): number {
    const token = ++this.lastId
    this.outbox.flush()
    if (this.closed) port.close()
    else this.post([[PORT, token]], [port])
    return token
  }

  takePort(token: number): Port {
    const port = this.ports.get(token)
    if (!port) throw this.closed ?? this.gone('sent no port')
    this.ports.delete(token)
    return port
  }

  /** A value from the other end, held to the limits unless that end is the app's own process. */
  admit(value: Packed, root: string, limits: ValueLimits = this.env.limits): Packed {
    return this.trusted ? value : audit(value, limits, root)
  }

  /** Tells the other end why, and closes. */
  close(reason: BusError): void {
    this.isClosing = true
    if (reason.code === 'PEER_GONE') this.inbox.finishWaiting()
    this.announceClose(reason, false)
    this.end(reason)
  }

  /**
   * Closes once the process has looked at its other ports, so that what a page sent just before it closed is served.
   * The port's own close would say when that is, but a page that is still running could hold it back.
   */
  closeAfterArrived(reason: BusError): void {
    const { slicer } = this.options
    if (slicer) slicer.later(() => this.close(reason))
    else this.close(reason)
  }

  /** Vouches that what has had no answer never started. The other end closes, which proves that it has every frame. */
  closeWhenHeard(reason: BusError): Promise<void> {
    this.announceClose(reason, true)
    return this.ended.promise
  }

  /** Closes without a word, as a crash does. */
  sever(reason: BusError): void {
    this.end(reason)
  }

  gone(what: string): BusError {
    return new BusError('PEER_GONE', `The ${this.remote.kind} peer ${quote(this.remote.name)} ${what}.`)
  }

  private tellTime(now: number): void {
    this.toldTimeAt = now
    this.send([TIME, Math.floor(this.env.clock.wallTime())])
  }

  private announceClose(reason: BusError, drained: boolean): void {
    this.send([CLOSE, reason.code, reason.message, drained])
    this.queue.flush()
    this.outbox.flush()
  }

  private end(reason: BusError, drained = false): void {
    if (this.closed) return
    this.closed = reason
    this.route?.close()
    this.inbox.clear()
    const unsent = this.queue.clear()
    this.port?.close()
    for (const port of this.ports.values()) port.close()
    this.ports.clear()
    for (const resolve of this.pings.values()) resolve()
    this.options.onClose(reason)
    this.ended.resolve()
    for (const exchange of this.incoming.values()) exchange.abort(reason)
    for (const [id, exchange] of this.outgoing.entries()) {
      if (this.outgoing.delete(id)) exchange.lost(reason, drained || unsent.has(id))
    }
  }

  private post(batch: Frame[], ports?: Port[]): void {
    try {
      // Main throws on a transfer list that is `undefined`.
      if (ports) this.port?.postMessage(batch, ports as never)
      else this.port?.postMessage(this.local ? batch : encodeBatch(batch))
    } catch (error) {
      this.end(this.gone(`could not be written to (${messageOf(error)})`))
    }
  }

  private onMessage({ data, ports }: PortMessage, from: number): void {
    try {
      if (!this.trusted) for (const port of ports) port.close()
      const frames = decodeBatch(data)
      if (from === 0) this.outbox.expect(frames.length)
      for (let index = from; index < frames.length && !this.closed; index++) {
        const frame = frames[index]
        if (!isFrame(frame)) throw new ProtocolError('a malformed frame')
        // Reading the time costs as much as a small call's checks, so the slicer and the outbox share one reading.
        const time = frame[0] === OPEN ? performance.now() : undefined
        if (this.inbox.pauseBefore(frame, time))
          return this.inbox.resumeWith(() => this.onMessage({ data: frames, ports }, index))
        if (frame[0] === ORDER && this.waitsAt(frame[1], frame[2]))
          return this.inbox.resumeWith(() => this.onMessage({ data: frames, ports }, index + 1))
        if (index > 0 && time !== undefined) this.outbox.flushIfOverdue(time)
        this.receive(frame, ports)
      }
    } catch (error) {
      this.breach(messageOf(error))
    }
  }

  private waitsAt(count: number, other: number | undefined): boolean {
    const { route } = this
    if (other === undefined) route?.reach(count)
    else if (route && !this.isClosing) return this.inbox.pauseFor((resume) => route.waits(other, count, resume))
    return false
  }

  private breach(what: string): void {
    if (this.closed) return
    const reason = new BusError('PEER_GONE', `The link was closed: ${quote(this.remote.name)} sent ${what}.`)
    this.env.report.warn(reason.message)
    this.inbox.clear()
    this.close(reason)
  }

  private receive(frame: Frame, ports: readonly Port[]): void {
    const type = frame[0]
    if (type === OPEN) {
      if (!this.local && isPaced(frame, this.remote)) this.returnCredit(frame[5])
      this.options.onOpen(frame)
    } else if (type >= ACK) this.receiveOwn(frame as LinkFrame, ports)
    // A frame for an id that is no longer open crossed with the exchange's end.
    else if (type < RESULT) this.incoming.get(frame[1] as number)?.receive(frame as CallerFrame)
    else if (type === EVENT) this.receiveEvent(frame)
    else this.outgoing.get(frame[1] as number)?.receive(frame as ServerFrame)
  }

  private receiveEvent(frame: EventFrame): void {
    const { 1: id, 2: value, 5: alsoFor } = frame
    this.returnCredit(value)
    if (!alsoFor) return this.outgoing.get(id)?.receive(frame)
    if (alsoFor.length > this.env.limits.maxSubscriptions)
      throw new ProtocolError('an event for too many subscriptions')
    const ids = new Set([id, ...alsoFor])
    let left = ids.size
    for (const each of ids) {
      left--
      if (typeof each === 'number') this.outgoing.get(each)?.receive(frame, left > 0)
    }
  }

  private returnCredit(value: Packed): void {
    const now = this.env.clock.now()
    const isOverdue = now - this.ackedAt >= ACK_EVERY_MS
    if (isOverdue) this.ackedAt = now
    this.received.taken(sizeOf(value), isOverdue)
  }

  private receiveOwn(frame: LinkFrame, ports: readonly Port[]): void {
    switch (frame[0]) {
      case ACK:
        return this.queue.acknowledge(frame[1], frame[2])
      case TIME:
        this.remoteTime = this.env.clock.now() - (this.env.clock.wallTime() - frame[1])
        return
      case PING:
        return this.send([PONG, frame[1]])
      case PONG:
        this.pings.get(frame[1])?.()
        return void this.pings.delete(frame[1])
      case PORT:
        if (!this.trusted || !ports[0]) throw new ProtocolError('a port')
        return void this.ports.set(frame[1], ports[0])
      case CLOSE:
        if (this.trusted) this.end(new BusError(frame[1], frame[2]), frame[3] === true)
        else this.end(this.gone('closed the link'))
    }
  }
}

/** Frames are acknowledged in small steps, so that nearly the whole window is free for a burst. */
function ackStepOf({ maxBacklog, maxBacklogBytes }: Limits): CreditWindow {
  return { items: Math.min(Math.max(512, maxBacklog / 8), maxBacklog), bytes: Math.min(1 << 20, maxBacklogBytes) }
}

/** Whether an `OPEN` needs credit. A page's never does: the page may close at any moment, and take what waits with it. */
function isPaced(frame: OpenFrame, sender: PeerInfo): boolean {
  return !isWeb(sender) && !isReserved(frame[3])
}
