import type { BaseHost } from '../../host/host.js'
import { BusError, badParams } from '../../shared/base/bus-error.js'
import { parseMethodName } from '../../shared/contract/address.js'
import { noSuchMethod } from '../../shared/contract/describe.js'
import { statedContext } from '../../shared/peer/client.js'
import { keyedLiveClient } from '../../shared/rpc/live/live-client.js'

/** Which live value a test means. `name` is 'namespace.member'. */
export interface LiveTarget {
  readonly name: string
  /** A keyed state's key, or a live query's input. */
  readonly key?: unknown
  readonly peer?: string
  /** For a live query: whom to run it for. */
  readonly context?: unknown
}

/** Reads a live value for a test, or with `next` sets a state. It waits for an owner that is on its way. */
export async function reachLive(host: BaseHost, target: LiveTarget, next?: { value: unknown }): Promise<unknown> {
  const { name, key, peer, context } = target
  const { endpoint, directory, status } = host
  const { clock, limits } = endpoint.env
  const [address, method] = parseMethodName(name)
  const dueAt = clock.now() + limits.timeoutMs
  for (;;) {
    await endpoint.uplink.ask('resolve', { address, method, target: peer, seen: false })
    const entry = directory.live(address).find(({ names }) => peer === undefined || names.includes(peer))
    const [owner] = entry?.servers ?? []
    const kind = entry?.members?.get(method)?.kind
    if (owner && !kind) throw noSuchMethod(entry?.name ?? '', method, entry?.members?.keys() ?? [])
    if (owner && kind === 'state') return owner.ask('ownState', { address, member: method, key, next })
    if (owner && next) throw badParams(`Only a state can be set, and ${name} is a ${kind}. Stub it instead.`)
    if (owner) {
      const spec = {
        address,
        method,
        route: endpoint.router,
        target: peer,
        context: statedContext(endpoint.ledger, context),
      }
      return keyedLiveClient(endpoint, spec, undefined).for(key).get()
    }
    const changed = new Promise((resolve) => status.changes.add(resolve, true))
    if (!(await clock.within(dueAt - clock.now(), changed)))
      throw new BusError('TIMEOUT', `The owner of ${name} did not come up in ${limits.timeoutMs} ms.`)
  }
}
