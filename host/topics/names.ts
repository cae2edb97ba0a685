import * as z from 'zod'
import { Name } from '../state/page-params.js'

/** A name stands for a peer and for a service. A contract, sent as `service`, stands only for its service. */
const Named = z.union([Name, z.object({ service: Name })])
export const NameList = z.union([Named, z.array(Named).max(10_000)]).optional()

export type Named = z.output<typeof Named>

export function addressNamed(named: Named): string {
  return `${(typeof named === 'string' ? named : named.service).toLowerCase()}:0`
}

/** Whom a publish's `to`, `first` or `except` names. As in a call, a service's name ignores case and a peer's doesn't. */
export class Names {
  readonly list: Named[]
  private readonly peers: Set<Named>
  private readonly addresses: Set<string | undefined>

  constructor(given: Named | Named[]) {
    this.list = [given].flat()
    this.peers = new Set(this.list)
    this.addresses = new Set(this.list.map(addressNamed))
  }

  has({ peerName, address }: { readonly peerName: string; readonly address: string | undefined }): boolean {
    return this.peers.has(peerName) || this.addresses.has(address)
  }
}
