import { unfinished } from '../../testing/driver/probe.js'
import { noop } from '../base/async.js'
import { BusError } from '../base/bus-error.js'
import { isReserved } from '../contract/address.js'
import { applyTracing } from '../features/tracing/tracer.js'
import type { Ops, PeerOps } from '../protocol/control.js'
import type { Link } from '../protocol/link.js'
import { Exchange } from '../rpc/outgoing/request.js'
import type { Core } from './core.js'

/** What every peer does when the host asks. */
export function peerOps(core: Core): Ops<PeerOps> {
  const linksWith = (peer: string): Link[] => [...core.links].filter((link) => link.remote.id === peer && !link.local)

  return {
    directory: (changes) => core.router.update(changes),
    prefetchSlot: ({ ticket, slot }) => core.router.queued.get(ticket)?.sendAhead(slot),
    ping: noop,
    unfinished: () => unfinished(core),
    stub(labels) {
      core.stubs = labels
    },
    trace: (settings) => applyTracing(core, settings),
    stop: ({ address, drainMs }) => core.registry.stop(address, drainMs),
    health: ({ address }) => core.registry.health(address),

    accept({ port, caller, access, redact }) {
      for (const link of linksWith(caller.id)) if (link.access) link.close(link.gone('opened a new link'))
      core.addLink({ remote: caller, access, redact }).plug(core.uplink.link().takePort(port))
    },

    regrant({ peer, access }) {
      for (const link of linksWith(peer)) if (link.access) core.server.regrant(link, access)
    },

    evict({ peer, address, code, message }) {
      const reason = new BusError(code, message)
      for (const link of linksWith(peer)) {
        if (address === undefined) link.close(reason)
        else core.router.abandon(link, address, reason)
      }
    },

    awaits({ peer, olderThanMs, streams }) {
      const sentBefore = core.clock.now() - olderThanMs
      const counts = (exchange: unknown): boolean =>
        exchange instanceof Exchange &&
        !isReserved(exchange.address) &&
        exchange.sentAt <= sentBefore &&
        (streams || exchange.hasDeadline)
      return linksWith(peer).some((link) => link.outgoing.values().some(counts))
    },
  }
}
