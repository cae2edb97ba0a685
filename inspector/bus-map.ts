import type { BaseHost } from '../host/host.js'
import type { ServiceHealth } from '../host/lifecycle/health.js'
import type { PeerGroup, PeerSession, ServiceEntry } from '../host/state/records.js'
import { isPlain } from '../shared/base/collections.js'
import { servedName } from '../shared/contract/access.js'
import { isService } from '../shared/contract/address.js'
import type { WorkerState } from '../shared/features/pool/handle.js'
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

function serviceOf(host: BaseHost, entry: ServiceEntry, health: ServiceHealth[]): MapService {
  const checked = worstOf(health.filter(({ namespace, peer }) => namespace === entry.name && peer === entry.group.name))
  const isUp = entry.servers.length > 0
  return {
    name: isService(entry.address) ? entry.name : entry.address,
    status: isUp ? (checked?.status ?? 'healthy') : entry.setUpFailure ? 'unhealthy' : 'idle',
    message: isUp ? checked?.message : entry.setUpFailure?.message,
    descriptions: [...(entry.members ?? [])].flatMap(([name, { description }]) =>
      description ? `${name}: ${description}` : [],
    ),
    needs: entry.needs.map((need) => host.directory.at(need)[0]?.name ?? servedName(need)),
  }
}

function settingsOf({ context, limits }: PeerGroup): Pick<MapPeer, 'context' | 'limits'> {
  return {
    context: context === undefined ? undefined : Object.keys(isPlain(context) ? context : {}),
    limits: Object.entries(limits).map(([name, value]) => `${name} ${value}`),
  }
}

/** A group, and each Web Worker or pool of them that its page has adopted or spawned. */
function peersOf(host: BaseHost, group: PeerGroup, health: ServiceHealth[]): MapPeer[] {
  const members = [...group.sessions]
  const webWorkers = [...group.spawned, ...members.map(({ info }) => info).filter(({ kind }) => kind === 'web-worker')]
  return [...new Set([group, ...webWorkers].map(({ name }) => name))].map((name) => {
    const kind = name === group.name ? group.kind : 'web-worker'
    const stats = host.workers.everywhere.findLast((worker) => worker.name === name)?.stats()
    const ownStatus = stats ? WORKER_STATUS[stats.state] : members.length > 0 ? 'healthy' : 'idle'
    const isHere = ({ instances, spawned }: ServiceEntry): boolean =>
      instances.size === 0
        ? name === (spawned ?? group).name
        : [...instances].some(({ session }) => session.info.name === name)
    const services = host.directory
      .of(group)
      .filter(isHere)
      .map((entry) => serviceOf(host, entry, health))
    const { status } = worstOf([{ status: ownStatus }, ...services.filter((each) => each.status !== 'idle')]) as MapPeer
    const worker = stats && {
      state: stats.state,
      processes: stats.processes.length,
      restarts: stats.restarts,
      queued: stats.queued,
    }
    return { name, kind, status, services, worker, ...settingsOf(group) }
  })
}

/** Who is on the bus now, with the health that was last gathered. */
export function mapOf(host: BaseHost, health: ServiceHealth[]): BusMap {
  const { groups, all, main } = host.sessions
  const links = new Map<string, [string, string]>()
  const link = ({ info: a }: PeerSession, { info: b }: PeerSession): void => {
    if (a.name !== b.name) links.set([a.name, b.name].sort().join('\n'), [a.name, b.name])
  }
  for (const session of all) for (const other of [main, ...session.servers]) link(session, other)
  return { peers: [...groups.values()].flatMap((group) => peersOf(host, group, health)), links: [...links.values()] }
}
