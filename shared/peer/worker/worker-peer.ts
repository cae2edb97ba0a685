import { noop } from '../../base/async.js'
import { beat } from '../../base/beat.js'
import { BusError, messageOf, quote } from '../../base/bus-error.js'
import type { ClockOptions } from '../../base/clock.js'
import { isObject } from '../../base/collections.js'
import type { PoolPeerOps } from '../../features/pool/operations.js'
import type { Control, Ops } from '../../protocol/control.js'
import { CHANNEL, STREAM, SUBSCRIBE } from '../../protocol/frames.js'
import type { TimeSlicer } from '../../protocol/time-slicer.js'
import type { WorkerHostOps, WorkerOps } from '../../protocol/worker-control.js'
import type { Gate } from '../../rpc/incoming/server.js'
import { type Packed, pack } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'
import type { AnyService } from '../api.js'
import { Connection, type Dial } from '../connection.js'
import { createEndpoint } from '../endpoint.js'
import { BusPeer } from '../peer.js'
import { CallGate } from './call-gate.js'

/** Idleness is sampled this many times in `idleMs`. */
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
  readonly createSlicer?: () => TimeSlicer
}

/** The peer of a utility process. */
export class WorkerPeer<Args = unknown> extends BusPeer {
  /** @internal */
  private readonly gate: CallGate
  /** @internal */
  private readonly platform: WorkerPlatform
  /** @internal */
  private readonly host: Control<WorkerHostOps>
  /** @internal */
  private unpacked: { args: Args } | undefined
  /** @internal */
  private errorsAreFatal = true
  /** @internal */
  private stopIdleWatch = noop

  /** @internal */
  constructor(platform: WorkerPlatform) {
    const { clock, createSlicer, dial } = platform
    const gate: Gate = (request, run) => this.gate.admit(request, run)
    const onClose = (): void => {
      this.stopIdleWatch()
      platform.exit()
    }
    const self = { id: '', name: '', kind: 'utility' } as const
    super(createEndpoint(self, { clock, createSlicer, gate }, (parts) => new Connection(parts, { dial, onClose })))
    const { operations, uplink } = this.endpoint
    this.platform = platform
    this.host = uplink
    this.gate = new CallGate(this.endpoint)
    operations.add(this.workerOps())
    uplink.link()
    platform.afterEntry(() => this.host.tell('booted', undefined))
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
    const { env, server, links } = this.endpoint
    // A loop that a service left running is told that the service has stopped. That is no crash.
    if (isObject(thrown) && isObject(thrown.data) && thrown.data.serviceStopped === true) return false
    this.host.tell('uncaught', { error: sendable(thrown), fatal })
    if (fatal) {
      const reason = new BusError('PEER_GONE', `The worker ${quote(env.self.name)} crashed: ${messageOf(thrown)}`)
      this.gate.drain()
      for (const request of server.requests()) if (request.kind !== SUBSCRIBE) request.interrupt(reason)
      for (const link of links.all) link.outbox.flush()
    }
    return fatal
  }

  /** @internal */
  private workerOps(): Ops<WorkerOps & PoolPeerOps> {
    const { gate } = this
    const { env, server, links, uplink } = this.endpoint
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
        const calls = server.requests().filter(({ kind }) => kind !== SUBSCRIBE)
        const ends = calls.map((request) => new Promise<void>((resolve) => request.onEnd(resolve)))
        await env.clock.within(drainMs, Promise.all([...ends, server.drain(drainMs)]))
      },

      endStreams() {
        const reason = new BusError('PEER_GONE', `This process of ${quote(env.self.name)} is being replaced.`)
        for (const request of server.requests()) {
          if (!request.link.local && (request.kind === STREAM || request.kind === CHANNEL)) request.interrupt(reason)
        }
      },

      async closeLinks() {
        const reason = new BusError('PEER_GONE', `The worker ${quote(env.self.name)} has stopped.`)
        // From here on, whatever has had no answer never started.
        for (const request of server.requests()) request.interrupt(reason)
        const direct = [...links.all].filter((link) => !link.local && link !== uplink.link())
        await Promise.all(direct.map((link) => link.closeWhenHeard(reason)))
      },
    }
  }

  /** @internal */
  private watchIdleness(idleMs: number): void {
    const { gate } = this
    const { server } = this.endpoint
    let seenCalls = -1
    let quietBeats = 0
    this.stopIdleWatch = beat(idleMs / IDLE_BEATS, () => {
      const open = server.requests()
      const isBusy = server.running.size > 0 || open.some(({ kind }) => kind !== SUBSCRIBE)
      quietBeats = isBusy || gate.calls !== seenCalls ? 0 : quietBeats + 1
      seenCalls = isBusy ? -1 : gate.calls
      if (quietBeats < IDLE_BEATS) return
      this.host.tell('idle', { subscribed: open.some(({ link }) => !link.local), used: gate.calls > 0 })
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
