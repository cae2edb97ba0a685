import { badParams } from '../../shared/base/bus-error.js'
import type { Peer } from '../../shared/peer/api.js'
import type { Host } from './host.js'

/** The peer that a native service runs in, which has to be the one that knows the windows. */
export function hostOf(peer: Peer): Host {
  if ('pathGrants' in peer) return peer as Host
  throw badParams('A native service runs in main. Register it with what createHost() gave, or mock it in a test.')
}
