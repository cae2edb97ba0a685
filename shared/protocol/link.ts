import { BusError, messageOf, ProtocolError, pastLimit, quote } from '../base/bus-error.js'
import type { Access } from '../contract/access.js'
import { isReserved } from '../contract/address.js'
import type { IncomingRequest } from '../rpc/incoming/request.js'
import { audit, type Packed, sizeOf, type ValueLimits } from '../values/pack.js'
import { decodeBatch, encodeBatch } from './batch.js'
import { Credit, ReceiveWindow, type Window } from './credit.js'
import {
  ACK,
  type CallerFrame,
  CLOSE,
  EVENT,
  type Frame,
  isFrame,
  type LinkFrame,
  type Load,
  noLoad,
  OPEN,
  type OpenFrame,
  PORT,
  RESULT,
  type ServerFrame,
} from './frames.js'
import { IdTable } from './id-table.js'
import { isWeb, type PeerInfo } from './identity.js'
import { Inbox } from './inbox.js'
import type { Limits } from './limits.js'
import { Outbox } from './outbox.js'
import { type Port, type PortMessage, startPort } from './port.js'
import type { TimeSlicer } from './time-slicer.js'

/** Twice what a page within the default limits can have open, each in a message of its own. */
const MAX_WAITING_MESSAGES = 500_000

/** On a quiet link this many calls leave ahead of the rest, so that the other end works while this one goes on. */
const HEAD_START = 16

/** An exchange that this end opened. */
export interface Outgoing {
  receive(frame: ServerFrame): void
  /** With `unstarted`, the other end has vouched that it never ran, so it may go elsewhere. */
  lost(reason: BusError, unstarted: boolean): void
}

export interface LinkOwner {
  readonly limits: Limits
  /** Left out where timers may be held back or faked: in a page, and in the test host. */
  createTimeSlicer?(): TimeSlicer
  onOpen(link: Link, frame: OpenFrame): void
  onBreach(link: Link, reason: BusError): void
}

export interface LinkOptions {
  readonly remote: PeerInfo
  /** What the other end may do here. Left out, it may only answer. */
  readonly access?: Access
  /** Keep stacks and causes from the other end. */
  readonly redact?: boolean
  /** Both ends are this peer. */
  readonly local?: boolean
  /** Runs before the link's exchanges hear of it. */
  readonly onClose?: (reason: BusError) => void
}

/** One port between two peers, and the exchanges that are open on it. */
export class Link {
  readonly outgoing = new IdTable<Outgoing>()
  readonly incoming = new IdTable<IncomingRequest>()
  readonly outbox = new Outbox()
  /** What this end has open on the link as a caller, and below it as a server. */
  readonly asked: Load = noLoad()
  readonly load: Load = noLoad()
  loadBytes = 0
  /** Events sent and not yet taken, and the subscriptions that have missed some because of that. */
  readonly backlog: Credit
  readonly behind = new Set<IncomingRequest>()
  readonly remote: PeerInfo
  readonly trusted: boolean
  readonly local: boolean
  readonly redact: boolean
  access: Access | undefined
  closed: BusError | undefined
  private readonly events: ReceiveWindow
  private readonly inbox: Inbox
  private readonly ports = new Map<number, Port>()
  private port: Port | undefined
  private lastId = 0
  private onEnded: (() => void) | undefined

  constructor(
    private readonly owner: LinkOwner,
    private readonly options: LinkOptions,
  ) {
    this.remote = Object.freeze(options.remote)
    this.access = options.access
    this.local = options.local === true
    this.redact = options.redact === true
    this.trusted = this.local || !isWeb(options.remote)
    this.inbox = new Inbox(this.trusted ? undefined : owner.createTimeSlicer?.())
    const window = (): Window => ({ items: owner.limits.maxBacklog, bytes: owner.limits.maxBacklogBytes })
    this.backlog = new Credit(window)
    // Acknowledged in small steps, so that nearly the whole backlog is free for a burst.
    const step = (): Window => {
      const { items, bytes } = window()
      return { items: Math.min(Math.max(512, items / 8), items), bytes: Math.min(1 << 20, bytes) }
    }
    this.events = new ReceiveWindow(step, (events, bytes) => this.send([ACK, events, bytes]))
  }

  plug(port: Port): void {
    if (this.closed) return port.close()
    this.port = port
    const { inbox } = this
    startPort(
      port,
      (message) => {
        if (inbox.held.size < MAX_WAITING_MESSAGES) inbox.whenFree(() => this.onMessage(message, 0))
        else this.breach('more messages than can wait')
      },
      () => inbox.whenFree(() => this.end(this.gone('closed, reloaded or crashed'))),
    )
    this.outbox.connect((batch) => this.post(batch))
  }

  /** Fills in the frame's id, and returns it. */
  open(exchange: Outgoing, frame: OpenFrame): number {
    const id = ++this.lastId
    frame[1] = id
    this.outgoing.add(id, exchange)
    // Main's own publishes take effect at once, so they keep their order with its replies.
    if (this.local && isReserved(frame[3])) this.owner.onOpen(this, frame)
    else this.send(frame, sizeOf(frame[5]))
    if (this.asked.maxCalls === HEAD_START) this.outbox.flushIfHolds(HEAD_START)
    return id
  }

  send(frame: Frame, bytes = 0): void {
    if (!this.closed) this.outbox.add(frame, bytes)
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
  admit(value: Packed, root: string, limits: ValueLimits = this.owner.limits): Packed {
    return this.trusted ? value : audit(value, limits, root)
  }

  /** Throws unless this end may hold `bytes` more for the other. One value alone always fits. */
  checkRoom(bytes: number, label: string): void {
    const { maxCallBytes } = this.owner.limits
    if (this.loadBytes === 0 || this.loadBytes + bytes <= maxCallBytes) return
    throw pastLimit(
      'OVERLOADED',
      `${label} was refused: what "${this.remote.name}" has open`,
      'maxCallBytes',
      maxCallBytes,
    )
  }

  /** Tells the other end why, and closes. */
  close(reason: BusError): void {
    if (reason.code === 'PEER_GONE') this.inbox.workOff()
    this.announceClose(reason, false)
    this.end(reason)
  }

  /** Vouches that what has had no answer never started. The other end closes, which proves that it has every frame. */
  closeWhenHeard(reason: BusError): Promise<void> {
    if (this.closed) return Promise.resolve()
    this.announceClose(reason, true)
    return new Promise((resolve) => {
      this.onEnded = resolve
    })
  }

  /** Closes without a word, as a crash does. */
  sever(reason: BusError): void {
    this.end(reason)
  }

  gone(what: string): BusError {
    return new BusError('PEER_GONE', `The ${this.remote.kind} peer ${quote(this.remote.name)} ${what}.`)
  }

  private announceClose(reason: BusError, drained: boolean): void {
    this.send([CLOSE, reason.code, reason.message, drained])
    this.outbox.flush()
  }

  private end(reason: BusError, drained = false): void {
    if (this.closed) return
    this.closed = reason
    this.inbox.clear()
    this.port?.close()
    for (const port of this.ports.values()) port.close()
    this.ports.clear()
    this.options.onClose?.(reason)
    this.onEnded?.()
    for (const served of this.incoming.values()) served.abort(reason)
    for (const [id, exchange] of this.outgoing.entries()) if (this.outgoing.delete(id)) exchange.lost(reason, drained)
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
        if (this.inbox.pauseBefore(frame))
          return this.inbox.resumeWith(() => this.onMessage({ data: frames, ports }, index))
        if (index > 0 && frame[0] === OPEN) this.outbox.flushIfOverdue()
        this.receive(frame, ports)
      }
    } catch (error) {
      this.breach(messageOf(error))
    }
  }

  private breach(what: string): void {
    if (this.closed) return
    const reason = new BusError('PEER_GONE', `The link was closed: ${quote(this.remote.name)} sent ${what}.`)
    this.owner.onBreach(this, reason)
    this.inbox.clear()
    this.close(reason)
  }

  private receive(frame: Frame, ports: readonly Port[]): void {
    const type = frame[0]
    if (type === OPEN) this.owner.onOpen(this, frame)
    else if (type >= ACK) this.receiveOwn(frame as LinkFrame, ports)
    // A frame for an id that is no longer open crossed with the exchange's end.
    else if (type < RESULT) this.incoming.get(frame[1] as number)?.receive(frame as CallerFrame)
    else {
      if (type === EVENT) this.events.taken(sizeOf(frame[2]))
      this.outgoing.get(frame[1] as number)?.receive(frame as ServerFrame)
    }
  }

  private receiveOwn(frame: LinkFrame, ports: readonly Port[]): void {
    if (frame[0] === ACK) {
      this.backlog.refund(frame[1], frame[2])
      for (const served of [...this.behind]) if (this.backlog.available) served.catchUp()
    } else if (frame[0] === PORT) {
      if (!this.trusted || !ports[0]) throw new ProtocolError('a port')
      this.ports.set(frame[1], ports[0])
    } else if (this.trusted) this.end(new BusError(frame[1], frame[2]), frame[3] === true)
    else this.end(this.gone('closed the link'))
  }
}
