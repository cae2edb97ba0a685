export type PeerKind = 'main' | 'window' | 'utility' | 'web-worker'

/** Who a peer is, as the host stamped it. */
export interface PeerInfo {
  /** One connection: a reload or a restart gives a new one. */
  readonly id: string
  /** Kept across reloads and restarts, and shared by the processes of a pool. */
  readonly name: string
  readonly kind: PeerKind
  readonly origin?: string
}

export const MAIN: PeerInfo = Object.freeze({ id: 'main', name: 'main', kind: 'main' })

/** Whether the peer runs web content, whose frames and values are never taken on trust. */
export function isWeb(peer: { readonly kind: PeerKind }): boolean {
  return peer.kind === 'window' || peer.kind === 'web-worker'
}
