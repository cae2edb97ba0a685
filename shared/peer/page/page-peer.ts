import { badParams } from '../../base/bus-error.js'
import type { ClockOptions } from '../../base/clock.js'
import type { Grant } from '../../contract/grant.js'
import type { WorkerHandle } from '../../features/pool/handle.js'
import type { SupervisionOptions } from '../../features/pool/options.js'
import type { Unloading } from '../../rpc/outgoing/router.js'
import { Connection, type Dial } from '../connection.js'
import { createEndpoint, type Endpoint } from '../endpoint.js'
import { BusPeer } from '../peer.js'
import { type Adoption, adopt, type MessageTarget } from './adoption.js'
import type { WebWorker } from './spawned.js'
import { spawnWebWorkers } from './spawned.js'

/** The peer of a page or a Web Worker. When it has no link, its next call asks for one. */
export class PagePeer extends BusPeer {
  /** @internal */
  declare readonly endpoint: Endpoint<Connection>

  /** Puts a Web Worker on the bus, once it calls `connect()`. It may do what both this grant and the page's allow. */
  adopt(worker: MessageTarget, grant: Grant & { readonly name?: string } = {}): Adoption {
    return adopt(this.endpoint.uplink, worker, grant)
  }

  /** Runs Web Workers as `host.spawn` runs processes. `create` makes one, and is called again for each start. */
  spawn(create: () => WebWorker, options: SupervisionOptions = {}): WorkerHandle {
    return spawnWebWorkers(this.endpoint, create, options)
  }

  /** In a Web Worker that `spawn` started: the `args` that it was given. They are here once `ready` has resolved. */
  get args(): unknown {
    return undefined
  }

  /** In a Web Worker that `spawn` started: asks for what `stop()` on its handle does, and resolves once the host agrees. */
  exit(): Promise<void> {
    return Promise.reject(badParams('exit() is for a Web Worker that connect().spawn() started, and this is a page.'))
  }
}

export function createPageEndpoint(dial: Dial, clock?: ClockOptions, unloading?: Unloading): Endpoint<Connection> {
  return createEndpoint(
    { id: '', name: '', kind: 'window' },
    { clock, unloading },
    (parts) => new Connection(parts, { dial, redials: true }),
  )
}
