import type { PeerInfo, PeerKind } from '../contract/peer-info.js'

export const MAIN: PeerInfo = Object.freeze({ id: 'main', name: 'main', kind: 'main' })

/** Whether the peer runs web content, whose frames and values are never taken on trust. */
export function isWeb(peer: { readonly kind: PeerKind }): boolean {
  return peer.kind === 'window' || peer.kind === 'web-worker'
}
