import type { ClockOptions } from '../../base/clock.js'
import type { Grant } from '../../contract/grant.js'
import { Connection, type Dial } from '../connection.js'
import { Core } from '../core.js'
import { Peer } from '../peer.js'
import { type Adoption, adopt, type MessageTarget } from './adoption.js'

/** The peer of a page or a Web Worker. When it has no link, its next call asks for one. */
export class PagePeer extends Peer {
  /** @internal */
  constructor(kind: 'window' | 'web-worker', dial: Dial, clock?: ClockOptions, reused?: Core) {
    super(reused ?? new Core({ id: '', name: '', kind }, clock))
    new Connection(this.core, dial, { redials: true })
  }

  /** Puts a Web Worker on the bus, once it calls `connect()`. It may do what both this grant and the page's allow. */
  adopt(worker: MessageTarget, grant: Grant & { readonly name?: string } = {}): Adoption {
    return adopt(this.core, worker, grant)
  }
}
