import { attempt, noop } from '../../base/async.js'
import { BusError } from '../../base/bus-error.js'
import type { ClockOptions } from '../../base/clock.js'
import type { TimeSlicer } from '../../protocol/time-slicer.js'
import type { Registration } from '../../rpc/incoming/registry.js'
import type { Gate } from '../../rpc/incoming/server.js'
import type { Packed } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'
import type { AnyService } from '../api.js'
import { Connection, type Dial } from '../connection.js'
import { createEndpoint } from '../endpoint.js'
import { BusPeer } from '../peer.js'
import { ServiceBinding } from '../service-binding.js'
import type { PlainFunctions } from './functions.js'
import { functionsBinding } from './functions.js'
import { Supervision } from './supervision.js'

/** What a worker needs of its runtime: a utility process, or a test. */
export interface WorkerPlatform {
  readonly dial: Dial
  /** `undefined` while they have yet to arrive. */
  args(): { packed: Packed } | undefined
  /** Runs `callback` once the entry's own code has. */
  afterEntry(callback: () => void): void
  /** The host has gone, or has closed the link. */
  exit(): void
  readonly clock?: ClockOptions
  readonly createSlicer?: () => TimeSlicer
}

/** The peer of a utility process. */
export class WorkerPeer<Args = unknown> extends BusPeer {
  /** @internal */
  private readonly supervision: Supervision
  /** @internal */
  private readonly platform: WorkerPlatform
  /** @internal */
  private readonly booted: Promise<void>
  /** @internal */
  private unpacked: { args: Args } | undefined

  /** @internal */
  constructor(platform: WorkerPlatform) {
    const { clock, createSlicer, dial } = platform
    const gate: Gate = (request, run) => this.supervision.gate.admit(request, run)
    const onClose = (): void => {
      this.supervision.close()
      platform.exit()
    }
    const self = { id: '', name: '', kind: 'utility' } as const
    super(createEndpoint(self, { clock, createSlicer, gate }, (parts) => new Connection(parts, { dial, onClose })))
    this.platform = platform
    this.supervision = new Supervision(this.endpoint)
    this.endpoint.uplink.link()
    this.booted = new Promise((resolve) => platform.afterEntry(() => resolve(this.supervision.booted())))
  }

  /** The `args` that were given to `spawn`. */
  get args(): Args {
    const given = this.platform.args()
    if (!given)
      throw new BusError(
        'TOO_LARGE',
        'These args are too large to be here at once. Read them after `await peer.ready`.',
      )
    this.unpacked ??= { args: unpack(given.packed) as Args }
    return this.unpacked.args
  }

  /**
   * Asks for what `stop()` on its handle does: running calls finish, `onStop` runs, and nothing restarts it. In a pool,
   * every process stops. It resolves once the host has agreed, so a handler can await it and still reply.
   */
  async exit(): Promise<void> {
    await this.booted
    await this.supervision.requestStop()
  }

  /**
   * Returns whether the process must end.
   * @internal
   */
  reportUncaught(thrown: unknown): boolean {
    return this.supervision.reportUncaught(thrown)
  }

  /** @internal */
  serve(services: AnyService[]): void {
    for (const service of services.flat()) this.require(() => new ServiceBinding(this.endpoint, this, service))
  }

  /** @internal */
  serveFunctions(functions: PlainFunctions): void {
    this.require(() => functionsBinding(functions))
  }

  /** Serves something that this worker can't run without. @internal */
  private require(create: () => Registration): void {
    const { endpoint, supervision } = this
    attempt(
      () => endpoint.registry.add(create(), undefined, true),
      noop,
      // Where the host has heard of the failure, it is already ending this process.
      (error) => supervision.gate.isDraining || supervision.reportUncaught(error, true),
    )
  }
}
