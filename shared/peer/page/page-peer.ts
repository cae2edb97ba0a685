import type { ClockOptions } from '../../base/clock.js'
import type { Grant } from '../../contract/grant.js'
import { Connection, type Dial } from '../connection.js'
import { createEndpoint, type Endpoint } from '../endpoint.js'
import { BusPeer } from '../peer.js'
import { type Adoption, adopt, type MessageTarget } from './adoption.js'

/** The peer of a page or a Web Worker. When it has no link, its next call asks for one. */
export class PagePeer extends BusPeer {
  /** @internal */
  declare readonly endpoint: Endpoint<Connection>

  /** Puts a Web Worker on the bus, once it calls `connect()`. It may do what both this grant and the page's allow. */
  adopt(worker: MessageTarget, grant: Grant & { readonly name?: string } = {}): Adoption {
    return adopt(this.endpoint.uplink, worker, grant)
  }
}

export function createPageEndpoint(
  kind: 'window' | 'web-worker',
  dial: Dial,
  clock?: ClockOptions,
  isUnloading?: () => boolean,
): Endpoint<Connection> {
  return createEndpoint(
    { id: '', name: '', kind },
    { clock, isUnloading },
    (parts) => new Connection(parts, { dial, redials: true }),
  )
}
