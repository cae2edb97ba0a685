import { type BusError, ProtocolError } from '../base/bus-error.js'
import { type Access, FULL_ACCESS } from '../contract/access.js'
import type { PeerInfo } from '../contract/peer-info.js'
import type { ContextStamp } from '../protocol/control.js'
import type { Environment } from '../protocol/environment.js'
import { isWeb } from '../protocol/identity.js'
import type { Limits } from '../protocol/limits.js'
import { Link } from '../protocol/link.js'
import { echoPort } from '../protocol/port.js'
import type { TimeSlicer } from '../protocol/time-slicer.js'
import { Caller } from './incoming/caller.js'
import type { Server } from './incoming/server.js'

export interface NewLink {
  readonly remote: PeerInfo
  /** What the other end may do here. Left out, it may only answer. */
  readonly access?: Access
  /** Keep stacks and causes from the other end. */
  readonly redact?: boolean
  /** This peer's own calls to the other end go by this link. */
  readonly carriesCalls?: boolean
  readonly local?: boolean
  readonly limits?: Limits
  /** The context that the host has given the other end. */
  readonly stamp?: ContextStamp
  /** Runs before the link's exchanges hear of it. */
  readonly onClose?: (reason: BusError) => void
}

/** A peer's links. It hands what each one's other end opens to the server. */
export class Links {
  readonly all = new Set<Link>()
  private readonly outbound = new Map<string, Link>()
  private readonly callers = new Map<Link, Caller>()
  private own: Link

  /** `createSlicer` is left out where timers may be held back or faked: in a page, and in the test host. */
  constructor(
    private readonly env: Environment,
    private readonly server: Server,
    private readonly createSlicer?: () => TimeSlicer,
  ) {
    this.own = this.openLoopback()
  }

  /** The link that a peer calls itself on, so that such a call is like any other. */
  get loopback(): Link {
    return this.own
  }

  /** The link to call a peer on, by its id. */
  to(peer: string): Link | undefined {
    return peer === this.env.self.id ? this.own : this.outbound.get(peer)
  }

  /** The links to and from another peer, by its id. */
  with(peer: string): Link[] {
    return [...this.all].filter((link) => link.remote.id === peer && !link.local)
  }

  callerOn(link: Link): Caller | undefined {
    return this.callers.get(link)
  }

  /** The new link holds its frames until it is given a port. */
  add({ remote, access, redact = false, carriesCalls, local, limits, stamp, onClose }: NewLink): Link {
    const { env, server } = this
    const link: Link = new Link(env, {
      remote,
      local,
      limits,
      slicer: !local && isWeb(remote) ? this.createSlicer?.() : undefined,
      onOpen(frame) {
        if (!caller) throw new ProtocolError('a call on a link that only takes its answers')
        server.open(caller, frame)
      },
      onClose: (reason) => {
        this.all.delete(link)
        this.callers.delete(link)
        if (caller) server.callers.delete(caller)
        if (this.outbound.get(remote.id) === link) this.outbound.delete(remote.id)
        onClose?.(reason)
      },
    })
    const caller = access && new Caller(link, access, redact)
    if (stamp) caller?.stamp(stamp)
    this.all.add(link)
    if (carriesCalls) this.outbound.set(remote.id, link)
    if (caller) {
      this.callers.set(link, caller)
      server.callers.add(caller)
    }
    return link
  }

  /** This peer has a new identity, which its own handlers must see. */
  renewLoopback(stamp: ContextStamp): void {
    this.own.sever(this.own.gone('connected again'))
    this.own = this.openLoopback(stamp)
  }

  private openLoopback(stamp?: ContextStamp): Link {
    const link = this.add({ remote: this.env.self, access: FULL_ACCESS, local: true, stamp })
    link.plug(echoPort())
    return link
  }
}
