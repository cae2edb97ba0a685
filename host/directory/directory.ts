import { deferred } from '../../shared/base/async.js'
import { BusError, quote } from '../../shared/base/bus-error.js'
import { entryOf, leaveGroup } from '../../shared/base/collections.js'
import { forbidden, mayCall, mayServe, servedName } from '../../shared/contract/access.js'
import { type Address, FUNCTIONS, labelOf } from '../../shared/contract/address.js'
import type { AnyContract } from '../../shared/contract/contract.js'
import { describeMembers } from '../../shared/contract/describe.js'
import type { DirectoryChanges, HostOps, ParamsOf, Provider } from '../../shared/protocol/control.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { GroupSupervisor } from '../state/records.js'
import { type PeerGroup, type PeerSession, ServiceEntry, type ServiceInstance } from '../state/records.js'

/** Instances that have ended stay listed, to tell their callers why, until there are more than this at an address. */
const MAX_ENDED_INSTANCES = 64

/** Who serves each address. */
export class Directory {
  private readonly entries = new Map<Address, Map<PeerGroup, ServiceEntry>>()

  constructor(private readonly onChange: (address: Address) => void) {}

  get addresses(): Address[] {
    return [...this.entries.keys()]
  }

  /** Failed entries included. */
  at(address: Address): ServiceEntry[] {
    return [...(this.entries.get(address)?.values() ?? [])].filter(({ group }) => !group.isolated)
  }

  /** With the namespace in its author's letter case. */
  labelOf(address: Address, method: string): string {
    return labelOf(address, method, this.entries.get(address)?.values().next().value?.name)
  }

  /** Those that callers can name. */
  get namedAddresses(): Address[] {
    return this.addresses.filter((address) => address !== FUNCTIONS)
  }

  all(): ServiceEntry[] {
    return this.namedAddresses.flatMap((address) => this.at(address))
  }

  of(group: PeerGroup): ServiceEntry[] {
    return [...this.entries.values()].flatMap((entries) => entries.get(group) ?? [])
  }

  /** The entries that a call can go to. Where main or a worker holds the name, no window's counts. */
  live(address: Address): ServiceEntry[] {
    const entries = this.at(address).filter(({ failure }) => !failure)
    const reserved = entries.filter(({ group }) => !isWeb(group))
    return reserved.length > 0 ? reserved : entries
  }

  /** An address as one peer may see it. */
  viewOf(viewer: PeerSession, address: Address): DirectoryChanges[number] {
    const { access } = viewer
    const providerOf = (entry: ServiceEntry): Provider => ({
      names: entry.names,
      peers: entry.servers.map(({ info }) => info.id),
      queued: entry.supervisor?.pool !== undefined,
      isOwn: entry.group === viewer.group && entry.supervisor !== undefined,
      members: entry.members && new Map([...entry.members].filter(([name]) => mayCall(access, address, name))),
      contract: viewer.link.local ? entry.contract : undefined,
      contextFields: isWeb(viewer.info) ? undefined : entry.group.contextFields.get(address),
    })
    return [address, mayCall(access, address) ? this.live(address).map(providerOf) : []]
  }

  /** Throws if the address is another's. */
  checkFree(group: PeerGroup, address: Address): void {
    if (group.isolated) return
    const holds = (entry: ServiceEntry): boolean => !isWeb(entry.group) || (!isWeb(group) && entry.instances.size > 0)
    const holder = this.live(address).find(
      (entry) => entry.group !== group && holds(entry) && !mayShare(address, group, entry.group),
    )
    if (holder) throw taken(address, holder.group.name)
  }

  /** In a window, an address has one holder: the page, a Web Worker that it adopted, or a pool that it spawned. */
  checkFreeInWindow(group: PeerGroup, address: Address, pool: GroupSupervisor | undefined): void {
    const { spawned, instances = [] } = this.entries.get(address)?.get(group) ?? {}
    if (spawned && spawned !== pool && !spawned.failure) throw taken(address, spawned.name)
    // The processes of a pool that has ended may still be leaving.
    const rival = [...instances].find(({ session }) => !session.options.spawnedBy)
    if (rival) throw taken(address, rival.session.info.name)
  }

  /** Has calls to a window's address go to a pool of Web Workers, or with `undefined` to the window again. */
  assign(group: PeerGroup, address: Address, pool: GroupSupervisor | undefined): void {
    const entry = this.entryFor(group, address)
    entry.spawned = pool
    entry.setUpFailure = undefined
    this.tidy(entry)
  }

  expect(group: PeerGroup, address: Address, contract: AnyContract | undefined): ServiceEntry {
    const entry = this.entryFor(group, address)
    entry.expected = true
    if (contract) {
      entry.contract = contract
      entry.name = contract.$namespace
      entry.members = describeMembers(contract)
    }
    this.onChange(address)
    return entry
  }

  /** Calls to the entry fail with `reason` until somebody claims it. */
  markUnserved(entry: ServiceEntry, reason: BusError): void {
    entry.setUpFailure = reason
    this.onChange(entry.address)
  }

  unexpect(entry: ServiceEntry): void {
    entry.expected = false
    entry.spawned = undefined
    entry.setUpFailure = undefined
    this.tidy(entry)
  }

  claim(
    session: PeerSession,
    { address, name, members, needs, required = false }: ParamsOf<HostOps['claim']>,
  ): ServiceInstance {
    const { group, info } = session
    if (!mayServe(session.access, address)) throw forbidden(info, 'serve', servedName(address))
    if (session.retired)
      throw new BusError('PEER_GONE', `${quote(info.name)} is on its way out, and serves nothing new.`)
    this.checkFree(group, address)
    const entry = this.entryFor(group, address)
    if (session.instances.has(address)) throw taken(address, info.name)
    if (isWeb(group)) {
      this.checkFreeInWindow(group, address, session.options.spawnedBy)
      entry.spawned = session.options.spawnedBy
    }
    const instance: ServiceInstance = { session, entry, needs, required, up: false, settled: deferred() }
    // What main knows of a window's contract outranks what the window says.
    if (!entry.contract || !isWeb(group)) Object.assign(entry, { name, members })
    entry.needs = needs
    entry.setUpFailure = undefined
    entry.expected ||= group.kind === 'utility'
    entry.instances.add(instance)
    session.instances.set(address, instance)
    this.onChange(address)
    return instance
  }

  markUp(instance: ServiceInstance): void {
    instance.up = true
    this.onChange(instance.entry.address)
    instance.settled.resolve()
  }

  release(instance: ServiceInstance, setUpFailure?: BusError): void {
    const { entry, session } = instance
    entry.instances.delete(instance)
    session.instances.delete(entry.address)
    if (entry.instances.size === 0) entry.setUpFailure = setUpFailure
    if (setUpFailure) instance.settled.reject(setUpFailure)
    else instance.settled.resolve()
    this.tidy(entry)
  }

  /** Announces the group's entries again, after a change to the group or to one of its sessions. */
  touch(group: PeerGroup): void {
    for (const { address } of this.of(group)) this.onChange(address)
  }

  private entryFor(group: PeerGroup, address: Address): ServiceEntry {
    const entries = entryOf(this.entries, address, () => new Map<PeerGroup, ServiceEntry>())
    // An ended worker's entry only says why nobody serves the address, so its successor makes it pointless.
    if (!isWeb(group) && !group.isolated) {
      const ended = [...entries.keys()].filter((other) => other !== group && !isWeb(other) && other.failure)
      const kept = ended.filter((other) => mayShare(address, group, other)).slice(-MAX_ENDED_INSTANCES)
      for (const other of ended) if (!kept.includes(other)) entries.delete(other)
    }
    return entryOf(entries, group, () => new ServiceEntry(address, group))
  }

  private tidy(entry: ServiceEntry): void {
    const isEmpty = !entry.expected && !entry.spawned && !entry.setUpFailure && entry.instances.size === 0
    if (isEmpty && this.entries.get(entry.address)?.get(entry.group) === entry)
      leaveGroup(this.entries, entry.address, entry.group)
    this.onChange(entry.address)
  }
}

function mayShare(address: Address, ...groups: PeerGroup[]): boolean {
  return address === FUNCTIONS || groups.every(({ supervisor }) => supervisor?.isInstance)
}

function taken(address: Address, holder: string): BusError {
  const problem = `${quote(servedName(address))} is already served by ${quote(holder)}.`
  return new BusError(
    'CONFLICT',
    `${problem} Only windows, and workers that each have an \`instance\`, may share a name.`,
  )
}
