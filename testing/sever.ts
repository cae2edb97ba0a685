import { BusError } from '../shared/base/bus-error.js'
import type { Links } from '../shared/rpc/links.js'

/** Cuts a peer off as the end of its process would: its ports close, and nothing more leaves it. */
export function sever(links: Links, why: string): void {
  const reason = new BusError('PEER_GONE', why)
  // The link to the host goes last, or the peer would tell the others of it.
  for (const link of [...links.all]) if (!link.local && link.remote.kind !== 'main') link.sever(reason)
  for (const link of [...links.all]) link.sever(reason)
}
