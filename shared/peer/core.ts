import { type BusError, badParams } from '../base/bus-error.js'
import { Clock, type ClockOptions } from '../base/clock.js'
import { createLog, type Log, type WriteLog } from '../base/log.js'
import { EVERYTHING } from '../contract/access.js'
import type { Target } from '../contract/types.js'
import type { Tracer } from '../features/tracing/tracer.js'
import type { Ask, HostOps, Ops, PeerOps, Tell } from '../protocol/control.js'
import type { Window } from '../protocol/credit.js'
import type { OpenFrame } from '../protocol/frames.js'
import type { PeerInfo } from '../protocol/identity.js'
import { DEFAULT_LIMITS, type Limits } from '../protocol/limits.js'
import { Link, type LinkOptions, type LinkOwner } from '../protocol/link.js'
import { echoPort } from '../protocol/port.js'
import type { TimeSlicer } from '../protocol/time-slicer.js'
import { Registry } from '../rpc/incoming/registry.js'
import { Server } from '../rpc/incoming/server.js'
import { Router } from '../rpc/outgoing/router.js'
import type { Peer } from './peer.js'
import { peerOps } from './peer-ops.js'

/** A peer's way to the host. In main it is a function call. */
export interface Uplink {
  /** The link that carries topics. Asking for it connects again if the last one has closed. */
  link(): Link
  /** Whether there is a link, or one on its way. */
  readonly isConnected: boolean
  /** Whether the directory has arrived. */
  readonly welcomed: boolean
  readonly ready: Promise<void>
  /** Main's services wait for `start()`, so `register` must not wait for them. */
  readonly holdsServices: boolean
  readonly ask: Ask<HostOps>
  readonly tell: Tell<HostOps>
  readonly writeLog: WriteLog
}

/** What was dropped at a limit, since this peer began. */
export interface Dropped {
  sends: number
  events: number
  logs: number
  retained: number
}

/** The parts of one peer, and what they share. `Peer` is its public face. */
export class Core implements LinkOwner {
  limits: Limits = DEFAULT_LIMITS
  // Both are set by whoever makes the core, right after.
  uplink!: Uplink
  peer!: Peer
  clock: Clock
  createTimeSlicer?: () => TimeSlicer
  readonly links = new Set<Link>()
  readonly router: Router = new Router(this)
  readonly server: Server = new Server(this)
  readonly registry: Registry = new Registry(this)
  readonly ops: Ops<PeerOps> = peerOps(this)
  readonly dropped: Dropped = { sends: 0, events: 0, logs: 0, retained: 0 }
  readonly log: Log = createLog((level, text, scope) => this.uplink.writeLog(level, text, scope))
  /** For the bus's own lines. */
  readonly report: Log = this.log.scope('portbus')
  /** The members that a test's stubs answer for. */
  stubs: ReadonlySet<string> | undefined
  /** Set only while the host has a listener. */
  tracer: Tracer | undefined
  self!: PeerInfo
  loopback!: Link

  constructor(self: PeerInfo, clock?: ClockOptions) {
    this.clock = new Clock(clock)
    this.become(self)
  }

  become(self: PeerInfo): void {
    this.self = Object.freeze(self)
    this.loopback = this.addLink({ remote: self, access: EVERYTHING, local: true })
    this.loopback.plug(echoPort())
  }

  addLink(options: LinkOptions): Link {
    const onClose = (reason: BusError): void => {
      this.links.delete(link)
      options.onClose?.(reason)
    }
    const link = new Link(this, { ...options, onClose })
    this.links.add(link)
    return link
  }

  readonly streamWindow = (): Window => ({ items: this.limits.streamWindow, bytes: this.limits.streamWindowBytes })

  /** Main replaces this with one that knows windows too. */
  nameOf = (target: Target): string => {
    const name: unknown = typeof target === 'string' ? target : (target as PeerInfo | null)?.name
    if (typeof name !== 'string') throw badParams("`peer` must be a peer's name, or a `call.peer`.")
    return name
  }

  onOpen(link: Link, frame: OpenFrame): void {
    this.server.open(link, frame)
  }

  onBreach(_link: Link, reason: BusError): void {
    this.report.warn(reason.message)
  }
}
