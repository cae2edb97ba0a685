import { BusError } from '../base/bus-error.js'
import { realm } from '../base/realm.js'
import { PROTOCOL_VERSION } from './frames.js'

/**
 * The one peer of this page or process, which `create` makes if there is none yet. A page holds two copies of the
 * library, its bundle's and the preload's, and both use the peer that the preload made.
 */
export function sharedPeer<Peer>(create: () => Peer): Peer {
  if (realm.peer === undefined) setSharedPeer(create())
  if (realm.peerVersion === PROTOCOL_VERSION) return realm.peer as Peer
  const versions = `This copy speaks protocol ${PROTOCOL_VERSION}, and the one that connected ${realm.peerVersion ?? 1}.`
  const fix = 'Build the preload, the page and the workers with one version of Portbus.'
  throw new BusError('CONFLICT', `Two versions of Portbus are loaded here. ${versions} ${fix}`)
}

export function setSharedPeer(peer: unknown): void {
  realm.peer = peer
  realm.peerVersion = PROTOCOL_VERSION
}
