import { BusError, quote } from '../../shared/base/bus-error.js'
import { didYouMean } from '../../shared/base/nearest.js'
import { FULL_ACCESS, mayCall } from '../../shared/contract/access.js'
import { isService } from '../../shared/contract/address.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { Directory } from '../directory/directory.js'
import type { Sessions } from '../sessions/sessions.js'
import type { GroupSupervisor, PeerSession, ServiceEntry } from '../state/records.js'
import type { HostStatus } from '../state/status.js'
import { addressNamed, type Named } from './names.js'
import type { Subscriber } from './subscriber.js'

export interface AddresseeDeps {
  readonly directory: Directory
  readonly sessions: Pick<Sessions, 'groups' | 'all'>
  readonly status: HostStatus
}

/** A service or a worker that a publish's `to` names. */
export interface Addressee {
  readonly name: string
  /** The same for every publish to it. */
  readonly key: object
  readonly supervisor: GroupSupervisor | undefined
  covers(subscriber: Subscriber): boolean
  /** An error says why it will not come. */
  state(): 'up' | 'coming' | BusError
}

function serviceAddressee({ directory, status }: AddresseeDeps, entry: ServiceEntry): Addressee {
  return {
    name: entry.name,
    key: entry,
    supervisor: entry.supervisor,
    covers: ({ session, address }) => session.group === entry.group && address === entry.address,
    state() {
      if (entry.servers.length > 0) return 'up'
      const failure = entry.failure ?? status.stopped
      if (failure || directory.at(entry.address).includes(entry)) return failure ?? 'coming'
      return new BusError('PEER_GONE', `${quote(entry.name)} is no longer served: it has closed or stopped.`)
    },
  }
}

function workerAddressee({ status }: AddresseeDeps, supervisor: GroupSupervisor): Addressee {
  const { name } = supervisor
  return {
    name,
    key: supervisor,
    supervisor,
    covers: ({ peerName }) => peerName === name,
    state: () => (supervisor.isServing ? 'up' : (supervisor.failure ?? status.stopped ?? 'coming')),
  }
}

/** Those that one name stands for, and that a publish may have to wait for. `undefined` if nothing has that name. */
export function addresseesOf(deps: AddresseeDeps, named: Named): Addressee[] | undefined {
  const { directory, sessions } = deps
  // A Web Worker's name is its window's, a slash and its own.
  const group =
    typeof named === 'string'
      ? (sessions.groups.get(named) ?? sessions.groups.get(named.replace(/\/[^/]*$/, '')))
      : undefined
  const isPeer = group && (group.name === named || [...group.sessions].some(({ info }) => info.name === named))
  const worker = group?.supervisors.find(({ name }) => name === named)
  const address = addressNamed(named)
  const live = directory.live(address)
  const entries = live.length > 0 ? live : directory.at(address)
  if (!isPeer && !worker && entries.length === 0) return undefined
  // Several windows may be granted a service that only one of them ever registers.
  const isUpSomewhere = entries.some(({ servers }) => servers.length > 0)
  const awaited = entries.filter(({ supervisor, group: owner }) =>
    supervisor ? supervisor !== worker : !(isWeb(owner) && isUpSomewhere),
  )
  return [...(worker ? [workerAddressee(deps, worker)] : []), ...awaited.map((entry) => serviceAddressee(deps, entry))]
}

/** A sentence with the nearest name of those that `viewer` may see. */
export function nearestName({ directory, sessions }: AddresseeDeps, name: string, viewer: PeerSession): string {
  const visible = directory.all().filter(({ address }) => isService(address) && mayCall(viewer.access, address))
  const peers = viewer.access === FULL_ACCESS ? sessions.groups.keys() : visible.flatMap(({ names }) => names)
  return didYouMean(name, [...visible.map((entry) => entry.name), ...peers])
}
