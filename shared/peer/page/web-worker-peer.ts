import { badParams } from '../../base/bus-error.js'
import type { ClockOptions } from '../../base/clock.js'
import type { Gate } from '../../rpc/incoming/server.js'
import type { Packed } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'
import { Connection } from '../connection.js'
import { createEndpoint } from '../endpoint.js'
import { Supervision } from '../worker/supervision.js'
import { dialPage, type MessageTarget } from './adoption.js'
import { PagePeer } from './page-peer.js'

/** What a Web Worker's peer needs of its runtime: a worker's global scope, or a test. */
export interface WebWorkerPlatform {
  readonly scope: MessageTarget
  /** Ends the worker. */
  close(): void
  readonly clock?: ClockOptions
}

const MAX_EARLY_ERRORS = 8

/** The peer of a Web Worker. It learns from its page's answer whether it was spawned, and so is supervised, or adopted. */
export class WebWorkerPeer extends PagePeer {
  readonly supervision: Supervision
  private spawned: { readonly packed: Packed; unpacked?: { args: unknown } } | undefined
  /** What it threw before the host said whether that is fatal. `undefined` once it has. */
  private earlyErrors: unknown[] | undefined = []

  constructor({ scope, close, clock }: WebWorkerPlatform) {
    const gate: Gate = (request, run) => this.supervision.gate.admit(request, run)
    const onSpawned = (packed: Packed): void => {
      this.spawned = { packed }
    }
    const dial = dialPage(scope, () => this.endpoint, onSpawned)
    const onClose = (): void => {
      this.supervision.close()
      if (this.spawned) close()
    }
    const self = { id: '', name: '', kind: 'web-worker' } as const
    super(createEndpoint(self, { clock, gate }, (parts) => new Connection(parts, { dial, redials: true, onClose })))
    this.supervision = new Supervision(this.endpoint, () => {
      const errors = this.earlyErrors ?? []
      this.earlyErrors = undefined
      for (const error of errors) this.reportUncaught(error)
      // The host's word comes in a later task than the one that ran the entry.
      this.supervision.booted()
    })
    this.endpoint.uplink.link()
  }

  override get args(): unknown {
    const { spawned } = this
    if (!spawned && !this.endpoint.uplink.welcomed)
      throw badParams("A Web Worker's args come with its link. Read them in a set-up, or after `await peer.ready`.")
    if (spawned) spawned.unpacked ??= { args: unpack(spawned.packed) }
    return spawned?.unpacked?.args
  }

  override async exit(): Promise<void> {
    await this.ready
    await this.supervision.requestStop()
  }

  reportUncaught(thrown: unknown): void {
    if (!this.earlyErrors) this.supervision.reportUncaught(thrown)
    else if (this.earlyErrors.length < MAX_EARLY_ERRORS) this.earlyErrors.push(thrown)
  }
}
