import { noop } from '../base/async.js'
import { BusError } from '../base/bus-error.js'
import { isReserved } from '../contract/address.js'
import type { Ops, PeerOps, Uplink } from '../protocol/control.js'
import type { Environment } from '../protocol/environment.js'
import { SUBSCRIBE } from '../protocol/frames.js'
import type { Link } from '../protocol/link.js'
import { restamp } from '../rpc/carried-context.js'
import type { Hooks } from '../rpc/hooks/hooks.js'
import type { Caller } from '../rpc/incoming/caller.js'
import type { Registry } from '../rpc/incoming/registry.js'
import type { Server } from '../rpc/incoming/server.js'
import type { Links } from '../rpc/links.js'
import type { OutgoingRequest } from '../rpc/outgoing/request.js'
import type { Router } from '../rpc/outgoing/router.js'

interface PeerOpsDeps {
  readonly env: Environment
  readonly uplink: Uplink
  readonly links: Links
  readonly server: Server
  readonly hooks: Hooks
  readonly router: Pick<Router, 'update'>
  readonly registry: Pick<Registry, 'stop' | 'health'>
}

/** The requests that this peer has open on a link. */
export function sentOn(link: Link): OutgoingRequest[] {
  return link.outgoing.values() as OutgoingRequest[]
}

/** What every peer does when the host asks. */
export function peerOps({ env, hooks, uplink, links, server, router, registry }: PeerOpsDeps): Ops<PeerOps> {
  const callersAt = (peer: string): Caller[] => links.with(peer).flatMap((link) => links.callerOn(link) ?? [])

  return {
    directory: (changes) => router.update(changes),
    ping: noop,
    stop: ({ address, drainMs }) => registry.stop(address, drainMs),
    health: ({ address }) => registry.health(address),

    accept({ port, caller, access, redact, limits, stamp }) {
      for (const { link } of callersAt(caller.id)) link.close(link.gone('opened a new link'))
      links.add({ remote: caller, access, redact, limits, stamp }).plug(uplink.link().takePort(port))
    },

    regrant({ peer, access }) {
      for (const caller of callersAt(peer)) server.regrant(caller, access)
    },

    async restamp({ peer, stamp }) {
      const callers = peer === env.self.id ? [links.callerOn(links.loopback) as Caller] : callersAt(peer)
      await Promise.all(callers.map((caller) => restamp(server, caller, stamp)))
    },

    contextChanged() {
      for (const listener of [...hooks.contextChanged]) listener()
    },

    evict({ peer, address, code, message, hasLeft }) {
      const reason = new BusError(code, message)
      for (const link of links.with(peer)) {
        if (hasLeft) link.closeAfterArrived(reason)
        else if (address === undefined) link.close(reason)
        else for (const request of sentOn(link)) if (request.address === address) request.fail(reason)
      }
    },

    awaits({ peer, olderThanMs, streams }) {
      const sentBefore = env.clock.now() - olderThanMs
      const counts = ({ address, kind, sentAt, hasDeadline }: OutgoingRequest): boolean =>
        !isReserved(address) && kind !== SUBSCRIBE && sentAt <= sentBefore && (streams || hasDeadline)
      return links.with(peer).some((link) => sentOn(link).some(counts))
    },
  }
}
