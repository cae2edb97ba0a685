import type { PeerInfo } from '../contract/peer-info.js'

export interface ServiceInfo {
  readonly namespace: string
  /** The members that this peer may use. Empty for a service without a contract. */
  readonly methods: string[]
  /** By member, for those that have one. */
  readonly descriptions?: Record<string, string>
  /** The names of the peers where it is up. */
  readonly peers: string[]
}

export interface AddressInfo {
  readonly host: string
  readonly port: number
  readonly peers: string[]
}

/** What one peer may see of the bus. */
export interface Discovery {
  readonly peers: PeerInfo[]
  readonly services: ServiceInfo[]
  readonly addresses: AddressInfo[]
}

/** Something came into a peer's sight, or left it. `peer` is the peer itself, or the one that serves it. */
export type DiscoveryNotice = { readonly change: 'added' | 'removed'; readonly peer: PeerInfo } & (
  | { readonly kind: 'peer' }
  | { readonly kind: 'service'; readonly namespace: string }
  | { readonly kind: 'address'; readonly host: string; readonly port: number }
)
