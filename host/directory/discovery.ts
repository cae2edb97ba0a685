import { badParams } from '../../shared/base/bus-error.js'
import { FULL_ACCESS, mayCall } from '../../shared/contract/access.js'
import { isService, splitAddress } from '../../shared/contract/address.js'
import type { AddressInfo, Discovery, DiscoveryNotice, ServiceInfo } from '../../shared/protocol/discovery.js'
import { SUBSCRIBE } from '../../shared/protocol/frames.js'
import type { Link } from '../../shared/protocol/link.js'
import type { Binding } from '../../shared/rpc/incoming/server.js'
import { pack } from '../../shared/values/pack.js'
import type { PeerSession, ServiceEntry } from '../state/records.js'
import type { HostStatus } from '../state/status.js'
import type { Directory } from './directory.js'

export interface DiscoveryDeps {
  readonly directory: Directory
  readonly sessions: {
    readonly all: PeerSession[]
    readonly main: PeerSession
    on(link: Link): PeerSession | undefined
  }
  readonly status: Pick<HostStatus, 'changes'>
}

function visibleEntries({ directory }: DiscoveryDeps, viewer: PeerSession): ServiceEntry[][] {
  return directory.namedAddresses
    .filter((address) => mayCall(viewer.access, address))
    .map((address) => directory.live(address).filter(({ servers }) => servers.length > 0))
    .filter((entries) => entries.length > 0)
}

/** A peer sees main, its own window or pool, and whoever serves what it may call. One without a grant sees all. */
function visiblePeers(deps: DiscoveryDeps, viewer: PeerSession, entries: ServiceEntry[]): PeerSession[] {
  if (viewer.access === FULL_ACCESS) return deps.sessions.all
  return [...new Set([deps.sessions.main, ...viewer.group.sessions, ...entries.flatMap(({ servers }) => servers)])]
}

export function discover(deps: DiscoveryDeps, viewer: PeerSession): Discovery {
  const groups = visibleEntries(deps, viewer)
  const services: ServiceInfo[] = []
  const addresses: AddressInfo[] = []
  for (const entries of groups) {
    const { address, name, members } = entries[0] as ServiceEntry
    const peers = [...new Set(entries.flatMap(({ servers }) => servers.map(({ info }) => info.name)))]
    const [host, port] = splitAddress(address)
    const methods = [...(members?.keys() ?? [])].filter((method) => mayCall(viewer.access, address, method))
    const described = methods.map((method) => [method, members?.get(method)?.description]).filter(([, text]) => text)
    const descriptions = described.length > 0 && { descriptions: Object.fromEntries(described) }
    if (isService(address)) services.push({ namespace: name, methods, peers, ...descriptions })
    else addresses.push({ host, port, peers })
  }
  return { peers: visiblePeers(deps, viewer, groups.flat()).map(({ info }) => info), services, addresses }
}

/** Everything in sight, each as the notice of its coming. */
function noticesFor(deps: DiscoveryDeps, viewer: PeerSession): Map<string, DiscoveryNotice> {
  const entries = visibleEntries(deps, viewer).flat()
  const seen = new Map<string, DiscoveryNotice>()
  for (const { info } of visiblePeers(deps, viewer, entries))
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
export function discoveryBinding(deps: DiscoveryDeps): Binding {
  return {
    ready: true,
    refusalOf: () => undefined,
    handle(request) {
      if (request.kind !== SUBSCRIBE) throw badParams('Discovery notices can only be subscribed to.')
      const viewer = deps.sessions.on(request.link) as PeerSession
      let before = noticesFor(deps, viewer)
      const compare = (): void => {
        const now = noticesFor(deps, viewer)
        for (const [key, notice] of [...before].reverse()) {
          if (!now.has(key)) request.sendEvent(pack({ ...notice, change: 'removed' }))
        }
        for (const [key, notice] of now) if (!before.has(key)) request.sendEvent(pack(notice))
        before = now
      }
      request.onEnd(deps.status.changes.add(compare))
      request.accept()
    },
  }
}
