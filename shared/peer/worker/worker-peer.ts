import { noop } from '../../base/async.js'
import { beat } from '../../base/beat.js'
import { BusError, messageOf, quote } from '../../base/bus-error.js'
import type { ClockOptions } from '../../base/clock.js'
import type { AnyService } from '../../contract/service.js'
import type { Ops, PeerOps } from '../../protocol/control.js'
import { CHANNEL, STREAM, SUBSCRIBE } from '../../protocol/frames.js'
import { type Packed, pack } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'
import { Connection, type Dial } from '../connection.js'
import { Core } from '../core.js'
import { Peer } from '../peer.js'
import { CallGate } from './call-gate.js'

const IDLE_BEATS = 4

/** What a worker needs of its runtime: a utility process, or a test. */
export interface WorkerPlatform {
  readonly dial: Dial
  /** `undefined` while they have yet to arrive. */
  args(): { packed: Packed } | undefined
  /** Runs `callback` once the entry's own code has. */
  afterEntry(callback: () => void): void
  /** The host has gone, or has said goodbye. */
  exit(): void
  readonly clock?: ClockOptions
}

/** The peer of a utility process. */
export class WorkerPeer<Args = unknown> extends Peer {
  /** @internal */
  private readonly gate: CallGate
  /** @internal */
  private readonly platform: WorkerPlatform
  /** @internal */
  private unpacked: { args: Args } | undefined
  /** @internal */
  private errorsAreFatal = true
  /** @internal */
  private stopIdleWatch = noop

  /** @internal */
  constructor(platform: WorkerPlatform) {
    super(new Core({ id: '', name: '', kind: 'utility' }, platform.clock))
    const { core } = this
    this.platform = platform
    this.gate = new CallGate(core)
    core.server.gate = this.gate.gate
    Object.assign(core.ops, this.workerOps())
    const onClose = (): void => {
      this.stopIdleWatch()
      platform.exit()
    }
    new Connection(core, platform.dial, { onClose }).link()
    platform.afterEntry(() => core.uplink.tell('booted', undefined))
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

  /** @internal */
  serve(services: AnyService[]): void {
    for (const service of services) {
      this.register(service).catch((error) => {
        // The host has heard of a failed set-up, and is already ending this process. It hasn't of a refused claim.
        if (!this.gate.isDraining) this.reportUncaught(error, true)
      })
    }
  }

  /**
   * Returns whether the process must end. The host then closes its link.
   * @internal
   */
  reportUncaught(thrown: unknown, fatal: boolean = this.errorsAreFatal): boolean {
    const { core } = this
    core.uplink.tell('uncaught', { error: sendable(thrown), fatal })
    if (fatal) {
      const reason = new BusError('PEER_GONE', `The worker ${quote(core.self.name)} crashed: ${messageOf(thrown)}`)
      this.gate.drain()
      for (const served of core.server.exchanges()) if (served.kind !== SUBSCRIBE) served.interrupt(reason)
      for (const link of core.links) link.outbox.flush()
    }
    return fatal
  }

  /** @internal */
  private workerOps(): Ops<PeerOps> {
    const { gate, core } = this
    return {
      configure: ({ pooled, paused, errorsAreFatal, idleMs }) => {
        gate.pooled = pooled
        gate.pause(paused)
        this.errorsAreFatal = errorsAreFatal
        if (idleMs !== Infinity) this.watchIdleness(idleMs)
      },
      slot: ({ slot, caller }) => gate.grant(slot, caller),
      revoke: ({ slot }) => gate.revoke(slot),
      pause: ({ paused }) => gate.pause(paused),

      async drain({ drainMs }) {
        gate.drain()
        const calls = core.server.exchanges().filter(({ kind }) => kind !== SUBSCRIBE)
        const ends = calls.map((served) => new Promise<void>((resolve) => served.onEnd(resolve)))
        await core.clock.within(drainMs, Promise.all([...ends, core.server.drain(drainMs)]))
      },

      endStreams() {
        const reason = new BusError('PEER_GONE', `This process of ${quote(core.self.name)} is being replaced.`)
        for (const served of core.server.exchanges()) {
          if (!served.link.local && (served.kind === STREAM || served.kind === CHANNEL)) served.interrupt(reason)
        }
      },

      async closeLinks() {
        const reason = new BusError('PEER_GONE', `The worker ${quote(core.self.name)} has stopped.`)
        // From here on, whatever has had no answer never started.
        for (const served of core.server.exchanges()) served.interrupt(reason)
        const direct = [...core.links].filter((link) => !link.local && link !== core.uplink.link())
        await Promise.all(direct.map((link) => link.closeWhenHeard(reason)))
      },
    }
  }

  /** @internal */
  private watchIdleness(idleMs: number): void {
    const { gate, core } = this
    let seenCalls = -1
    let quietBeats = 0
    this.stopIdleWatch = beat(idleMs / IDLE_BEATS, () => {
      const open = core.server.exchanges()
      const isBusy = core.server.running.size > 0 || open.some(({ kind }) => kind !== SUBSCRIBE)
      quietBeats = isBusy || gate.calls !== seenCalls ? 0 : quietBeats + 1
      seenCalls = isBusy ? -1 : gate.calls
      if (quietBeats < IDLE_BEATS) return
      core.uplink.tell('idle', { subscribed: open.some(({ link }) => !link.local), used: gate.calls > 0 })
    })
  }
}

function sendable(thrown: unknown): unknown {
  try {
    pack(thrown)
    return thrown
  } catch {
    return new Error(messageOf(thrown))
  }
}
