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
