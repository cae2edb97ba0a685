import { mayCall } from '../../access/access.js'
import { isService, splitAddress } from '../../access/address.js'
import { badParams } from '../../errors/bus-error.js'
import { SUBSCRIBE } from '../../link/frames.js'
import type { AddressInfo, Discovery, DiscoveryNotice, ServiceInfo } from '../../peer/discovery.js'
import type { Binding } from '../../serving/server.js'
import { pack } from '../../values/pack.js'
import type { Hub } from '../hub.js'
import type { Member } from '../members/member.js'
import type { Offer } from './directory.js'

function offersInSight({ directory }: Hub, viewer: Member): Offer[][] {
  return directory.addresses
    .filter((address) => mayCall(viewer.access, address))
    .map((address) => directory.live(address).filter(({ servers }) => servers.length > 0))
    .filter((offers) => offers.length > 0)
}

/** A peer sees main, its own window or pool, and whoever serves what it may call. One without a grant sees all. */
function peersInSight(hub: Hub, viewer: Member, offers: Offer[]): Member[] {
  if (viewer.access.length === 0) return [...hub.members.values()]
  return [...new Set([hub.main, ...viewer.place.members, ...offers.flatMap(({ servers }) => servers)])]
}

export function discover(hub: Hub, viewer: Member): Discovery {
  const groups = offersInSight(hub, viewer)
  const services: ServiceInfo[] = []
  const addresses: AddressInfo[] = []
  for (const offers of groups) {
    const { address, name, members } = offers[0] as Offer
    const peers = [...new Set(offers.flatMap(({ servers }) => servers.map(({ info }) => info.name)))]
    const [host, port] = splitAddress(address)
    const methods = [...(members?.keys() ?? [])].filter((method) => mayCall(viewer.access, address, method))
    if (isService(address)) services.push({ namespace: name, methods, peers })
    else addresses.push({ host, port, peers })
  }
  return { peers: peersInSight(hub, viewer, groups.flat()).map(({ info }) => info), services, addresses }
}

/** Everything in sight, each as the notice of its coming. */
function sightings(hub: Hub, viewer: Member): Map<string, DiscoveryNotice> {
  const offers = offersInSight(hub, viewer).flat()
  const seen = new Map<string, DiscoveryNotice>()
  for (const { info } of peersInSight(hub, viewer, offers))
    seen.set(info.id, { change: 'added', kind: 'peer', peer: info })
  for (const { address, name, servers } of offers) {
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
      const viewer = hub.memberOn(served.link)
      let before = sightings(hub, viewer)
      const compare = (): void => {
        const now = sightings(hub, viewer)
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
