import { badParams } from '../../shared/base/bus-error.js'
import { mayCall } from '../../shared/contract/access.js'
import { isService, splitAddress } from '../../shared/contract/address.js'
import type { AddressInfo, Discovery, DiscoveryNotice, ServiceInfo } from '../../shared/protocol/discovery.js'
import { SUBSCRIBE } from '../../shared/protocol/frames.js'
import type { Binding } from '../../shared/rpc/incoming/server.js'
import { pack } from '../../shared/values/pack.js'
import type { Hub } from '../hub.js'
import type { PeerSession } from '../sessions/session.js'
import type { ServiceEntry } from './directory.js'

function visibleEntries({ directory }: Hub, viewer: PeerSession): ServiceEntry[][] {
  return directory.addresses
    .filter((address) => mayCall(viewer.access, address))
    .map((address) => directory.live(address).filter(({ servers }) => servers.length > 0))
    .filter((entries) => entries.length > 0)
}

/** A peer sees main, its own window or pool, and whoever serves what it may call. One without a grant sees all. */
function visiblePeers(hub: Hub, viewer: PeerSession, entries: ServiceEntry[]): PeerSession[] {
  if (viewer.access.length === 0) return [...hub.members.values()]
  return [...new Set([hub.main, ...viewer.group.members, ...entries.flatMap(({ servers }) => servers)])]
}

export function discover(hub: Hub, viewer: PeerSession): Discovery {
  const groups = visibleEntries(hub, viewer)
  const services: ServiceInfo[] = []
  const addresses: AddressInfo[] = []
  for (const entries of groups) {
    const { address, name, members } = entries[0] as ServiceEntry
    const peers = [...new Set(entries.flatMap(({ servers }) => servers.map(({ info }) => info.name)))]
    const [host, port] = splitAddress(address)
    const methods = [...(members?.keys() ?? [])].filter((method) => mayCall(viewer.access, address, method))
    if (isService(address)) services.push({ namespace: name, methods, peers })
    else addresses.push({ host, port, peers })
  }
  return { peers: visiblePeers(hub, viewer, groups.flat()).map(({ info }) => info), services, addresses }
}

/** Everything in sight, each as the notice of its coming. */
function reports(hub: Hub, viewer: PeerSession): Map<string, DiscoveryNotice> {
  const entries = visibleEntries(hub, viewer).flat()
  const seen = new Map<string, DiscoveryNotice>()
  for (const { info } of visiblePeers(hub, viewer, entries))
    seen.set(info.id, { change: 'added', kind: 'peer', peer: info })
  for (const { address, name, servers } of entries) {
    const [host, port] = splitAddress(address)
    const what = isService(address)
      ? ({ kind: 'service', namespace: name } as const)
      : ({ kind: 'address', host, port } as const)
    for (const { info } of servers) seen.set(`${info.id} ${address}`, { change: 'added', peer: info, ...what })
  }
  return seen
}

/** Tells each subscriber what has come into its sight, and what has left it. */
export function discoveryBinding(hub: Hub): Binding {
  return {
    ready: true,
    refuse: () => undefined,
    handle(served) {
      if (served.kind !== SUBSCRIBE) throw badParams('Discovery notices can only be subscribed to.')
      const viewer = hub.sessionOn(served.link)
      let before = reports(hub, viewer)
      const compare = (): void => {
        const now = reports(hub, viewer)
        for (const [key, notice] of [...before].reverse()) {
          if (!now.has(key)) served.sendEvent(pack({ ...notice, change: 'removed' }))
        }
        for (const [key, notice] of now) if (!before.has(key)) served.sendEvent(pack(notice))
        before = now
      }
      served.onEnd(hub.changes.add(compare))
      served.accept()
    },
  }
}
