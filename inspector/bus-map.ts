import { servedName } from '../shared/access/access.js'
import { isService } from '../shared/access/address.js'
import type { Offer } from '../shared/host/directory/directory.js'
import type { BaseHost } from '../shared/host/host.js'
import type { ServiceHealth } from '../shared/host/lifecycle/health.js'
import type { Member } from '../shared/host/members/member.js'
import type { Place } from '../shared/host/members/place.js'
import type { WorkerState } from '../shared/host/workers/worker.js'
import type { BusMap, MapPeer, MapService, Status } from './update.js'

const WORST_FIRST: Status[] = ['unhealthy', 'degraded', 'idle', 'healthy']
const WORKER_STATUS: Record<WorkerState, Status> = {
  running: 'healthy',
  asleep: 'idle',
  stopping: 'idle',
  stopped: 'idle',
  starting: 'degraded',
  restarting: 'degraded',
  paused: 'degraded',
  failed: 'unhealthy',
}

function worstOf<T extends { status: Status }>(all: T[]): T | undefined {
  return all.toSorted((a, b) => WORST_FIRST.indexOf(a.status) - WORST_FIRST.indexOf(b.status))[0]
}

function serviceOf(host: BaseHost, offer: Offer, health: ServiceHealth[]): MapService {
  const checked = worstOf(health.filter(({ namespace, peer }) => namespace === offer.name && peer === offer.place.name))
  const isUp = offer.servers.length > 0
  return {
    name: isService(offer.address) ? offer.name : offer.address,
    status: isUp ? (checked?.status ?? 'healthy') : offer.setUpFailure ? 'unhealthy' : 'idle',
    message: isUp ? checked?.message : offer.setUpFailure?.message,
    needs: offer.needs.map((need) => host.hub.directory.at(need)[0]?.name ?? servedName(need)),
  }
}

/** A place, and each Web Worker that its page has adopted. */
function peersOf(host: BaseHost, place: Place, health: ServiceHealth[]): MapPeer[] {
  const stats = host.fleet.all.find((worker) => worker.place === place)?.stats()
  const members = [...place.members]
  const webWorkers = members.map(({ info }) => info).filter(({ kind }) => kind === 'web-worker')
  const ownStatus = stats ? WORKER_STATUS[stats.state] : members.length > 0 ? 'healthy' : 'idle'
  return [place, ...webWorkers].map(({ name, kind }) => {
    const services = host.hub.directory
      .of(place)
      .filter(({ claims }) =>
        claims.size === 0 ? name === place.name : [...claims].some(({ member }) => member.info.name === name),
      )
      .map((offer) => serviceOf(host, offer, health))
    const { status } = worstOf([{ status: ownStatus }, ...services.filter((each) => each.status !== 'idle')]) as MapPeer
    const worker = stats && {
      state: stats.state,
      processes: stats.processes.length,
      restarts: stats.restarts,
      queued: stats.queued,
    }
    return { name, kind, status, services, worker }
  })
}

/** Who is on the bus now, with the health that was last gathered. */
export function mapOf(host: BaseHost, health: ServiceHealth[]): BusMap {
  const { places, members, main } = host.hub
  const links = new Map<string, [string, string]>()
  const link = ({ info: a }: Member, { info: b }: Member): void => {
    if (a.name !== b.name) links.set([a.name, b.name].sort().join('\n'), [a.name, b.name])
  }
  for (const member of members.values()) for (const other of [main, ...member.servers]) link(member, other)
  return { peers: [...places.values()].flatMap((place) => peersOf(host, place, health)), links: [...links.values()] }
}
