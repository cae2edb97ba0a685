import { BusError, quote } from '../../shared/base/bus-error.js'
import { didYouMean } from '../../shared/base/nearest.js'
import { forbidden, mayCall, mayServe, servedName } from '../../shared/contract/access.js'
import { type Address, isService, labelOf } from '../../shared/contract/address.js'
import { noSuchMethod } from '../../shared/contract/describe.js'
import type { HostOps, ParamsOf } from '../../shared/protocol/control.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { PeerGroup, PeerSession, ServiceEntry } from '../state/records.js'
import type { HostStatus } from '../state/status.js'
import type { Directory } from './directory.js'

type Wanted = ParamsOf<HostOps['resolve']>

export interface ResolveDeps {
  readonly directory: Directory
  readonly groups: ReadonlyMap<string, PeerGroup>
  readonly status: Pick<HostStatus, 'stopped'>
}

/** Each call gets an error of its own, since a call marks the one that it rejects with. */
export function copyOf({ code, message, data, cause }: BusError): BusError {
  return new BusError(code, message, { data, cause })
}

function visibleMethods(caller: PeerSession, { members, address }: ServiceEntry): string[] {
  return [...(members?.keys() ?? [])].filter((name) => mayCall(caller.access, address, name))
}

function hint(directory: Directory, caller: PeerSession, address: Address, method: string): string {
  const visible = directory.all().filter((entry) => mayCall(caller.access, entry.address))
  const names = visible.flatMap((entry) => {
    if (!isService(entry.address)) return entry.address
    const methods = entry.members ? visibleMethods(caller, entry) : [method]
    return methods.filter((name) => mayCall(caller.access, entry.address, name)).map((name) => `${entry.name}.${name}`)
  })
  return didYouMean(labelOf(address, method), names)
}

/** The same whether or not the address exists, so a peer learns nothing outside its grant. */
export function refusalOf(
  directory: Directory,
  caller: PeerSession,
  address: Address,
  method: string,
  spelled?: string,
): BusError | undefined {
  if (mayCall(caller.access, address, isService(address) ? method : undefined)) return undefined
  return forbidden(caller.info, 'call', labelOf(address, method, spelled), hint(directory, caller, address, method))
}

function whyNobody(
  { directory, groups }: ResolveDeps,
  caller: PeerSession,
  { address, method, spelled, target, seen }: Wanted,
): BusError {
  const failed = directory.at(address).find((entry) => entry.failure && isAimedAt(entry, target))
  if (failed?.failure) return copyOf(failed.failure)
  const name = quote(servedName(address))
  const group = target === undefined ? undefined : groups.get(target)
  if (seen && !(group && isWeb(group) && !mayServe(group.access, address))) {
    const what = target === undefined ? `${name} is no longer served` : `${quote(target)} no longer serves ${name}`
    return new BusError('PEER_GONE', `${what}: it has closed or stopped.`)
  }
  if (target !== undefined) {
    const fix = `Check the peer's name, and that ${name} is in its \`serve\` grant.`
    return new BusError('METHOD_NOT_FOUND', `No peer named ${quote(target)} serves ${name}. ${fix}`)
  }
  const fix = isService(address) ? "Register it, or list it in a worker's `serves`." : 'Bind it first.'
  const advice = hint(directory, caller, address, method) || ` ${fix}`
  return new BusError('METHOD_NOT_FOUND', `Nobody serves ${quote(labelOf(address, method, spelled))}.${advice}`)
}

function isAimedAt(entry: ServiceEntry, target: string | undefined): boolean {
  return target === undefined || entry.names.includes(target)
}

/** The one entry that a call goes to, now or once it is up. Throws why there is none. */
export function resolve(deps: ResolveDeps, caller: PeerSession, wanted: Wanted): ServiceEntry {
  const { directory, status } = deps
  const { address, method, target } = wanted
  const refusal = refusalOf(directory, caller, address, method, wanted.spelled)
  if (refusal) throw refusal
  const entries = directory.live(address).filter((entry) => isAimedAt(entry, target))
  const [entry] = entries
  if (status.stopped && !entry?.servers.length) throw copyOf(status.stopped)
  if (!entry) throw whyNobody(deps, caller, wanted)
  if (entries.length > 1) {
    const peers = entries.map(({ group }) => group.name)
    const problem = `${quote(entry.name)} is served by ${peers.map(quote).join(' and ')}.`
    throw new BusError('AMBIGUOUS', `${problem} Name one with { peer }, or call each with useAll.`, { data: { peers } })
  }
  if (entry.members?.has(method) === false) throw noSuchMethod(entry.name, method, visibleMethods(caller, entry))
  return entry
}
