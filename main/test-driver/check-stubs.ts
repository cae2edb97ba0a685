import type { BaseHost } from '../../host/host.js'
import { BusError, quote } from '../../shared/base/bus-error.js'
import { didYouMean } from '../../shared/base/nearest.js'
import { servedName } from '../../shared/contract/access.js'
import { isService, parseMethodName } from '../../shared/contract/address.js'
import { noSuchMethod } from '../../shared/contract/describe.js'
import type { StubCheck } from './operations.js'

/** How long an app that has only just launched gets to register the service. */
const REGISTER_MS = 2000
/** A contract is real code, so only a name this close to a served one is taken for a slip. */
const SLIP_EDITS = 3

/** Throws for a name that could never be answered. A service without a contract may have any method. */
export async function checkStub(
  { directory, status, endpoint }: BaseHost,
  label: string,
  check: StubCheck,
): Promise<void> {
  const [address, method] = parseMethodName(label)
  const { clock } = endpoint.env
  const names = (): string[] => directory.all().flatMap((entry) => (isService(entry.address) ? entry.name : []))
  const isSuspect = check === 'name' || (check === 'contract' && didYouMean(servedName(address), names(), SLIP_EDITS))
  for (const dueAt = clock.now() + REGISTER_MS; isSuspect && directory.at(address).length === 0; ) {
    const changed = new Promise((resolve) => status.changes.add(resolve, true))
    if (await clock.within(dueAt - clock.now(), changed)) continue
    const problem = `Nobody serves ${quote(servedName(address))}, so its stub would never answer.`
    const fix = `${didYouMean(servedName(address), names())} If it is registered later, pass { later: true }.`
    throw new BusError('METHOD_NOT_FOUND', problem + fix)
  }
  for (const { name, members } of directory.live(address)) {
    if (members && !members.has(method)) throw noSuchMethod(name, method, members.keys())
  }
}
