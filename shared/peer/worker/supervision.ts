import { noop } from '../../base/async.js'
import { beat } from '../../base/beat.js'
import { BusError, messageOf, quote } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import type { PoolPeerOps } from '../../features/pool/operations.js'
import type { Control, Ops } from '../../protocol/control.js'
import { CHANNEL, STREAM, SUBSCRIBE } from '../../protocol/frames.js'
import type { WorkerHostOps, WorkerOps } from '../../protocol/worker-control.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import { pack } from '../../values/pack.js'
import type { Endpoint } from '../endpoint.js'
import { CallGate } from './call-gate.js'

/** Idleness is sampled this many times in `idleMs`. */
const IDLE_BEATS = 4

type SupervisionDeps = Pick<
  Endpoint,
  'env' | 'server' | 'links' | 'uplink' | 'operations' | 'background' | 'ledger' | 'hooks'
>

/** A spawned worker's side of its supervision, in a utility process or a Web Worker: what it obeys and what it reports. */
export class Supervision {
  readonly gate: CallGate
  private readonly host: Control<WorkerHostOps>
  private errorsAreFatal = true
  private stopIdleWatch = noop

  /** `onConfigured` runs once the host has said that it supervises this peer. */
  constructor(
    private readonly deps: SupervisionDeps,
    private readonly onConfigured: () => void = noop,
  ) {
    this.host = deps.uplink
    this.gate = new CallGate(deps)
    deps.operations.add(this.operations())
  }

  booted(): void {
    this.host.tell('booted', undefined)
  }

  requestStop(): Promise<void> {
    return this.host.ask('exit', undefined)
  }

  /** The link to the host has closed. */
  close(): void {
    this.stopIdleWatch()
  }

  /** Returns whether the worker must end. The host then closes its link. */
  reportUncaught(thrown: unknown, fatal: boolean = this.errorsAreFatal): boolean {
    const { env, server, links } = this.deps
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

  private operations(): Ops<WorkerOps & PoolPeerOps> {
    const { gate } = this
    const { env, server, links, uplink, background, hooks } = this.deps
    return {
      configure: ({ pooled, paused, errorsAreFatal, idleMs }) => {
        gate.pooled = pooled
        hooks.pool = pooled ? gate : undefined
        gate.pause(paused)
        this.errorsAreFatal = errorsAreFatal
        if (idleMs !== Infinity) this.watchIdleness(idleMs)
        background.holdChanges.add((busy) => this.tellBusy(busy))
        if (background.isHeld) this.tellBusy(true)
        this.onConfigured()
      },
      slot: ({ slot, caller }) => gate.grant(slot, caller),
      revoke: ({ slot }) => gate.revoke(slot),
      pause: ({ paused }) => gate.pause(paused),

      async drain({ drainMs }) {
        gate.drain()
        const reason = new BusError('PEER_GONE', `The worker ${quote(env.self.name)} is stopping.`)
        for (const listener of [...hooks.draining]) listener(reason)
        const calls = server.requests().filter(({ kind }) => kind !== SUBSCRIBE)
        const ends = calls.map((request) => new Promise<void>((resolve) => request.onEnd(resolve)))
        // A handler that is still running may yet hand work to `waitUntil`.
        const all = Promise.all([...ends, server.drain(drainMs)]).then(() => background.drain(drainMs))
        await env.clock.within(drainMs, all)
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

  private tellBusy(busy: boolean): void {
    const { uplink } = this.deps
    this.host.tell('busy', { busy })
    // The work may block this thread before the batch would leave.
    if (busy && uplink.isConnected) uplink.link().outbox.flush()
  }

  private watchIdleness(idleMs: number): void {
    const { gate } = this
    const { server, background } = this.deps
    // Other subscriptions reach every process of a pool. A live query's is on one, and elsewhere would have to run again.
    const keepsAwake = ({ kind, link, address, method }: IncomingRequest): boolean =>
      kind !== SUBSCRIBE || (!link.local && server.bindings.get(address)?.members?.get(method)?.kind === 'liveQuery')
    let seenWork = -1
    let quietBeats = 0
    this.stopIdleWatch = beat(idleMs / IDLE_BEATS, () => {
      const open = server.requests()
      const work = gate.calls + background.started
      const isBusy = server.running.size > 0 || !background.isEmpty || open.some(keepsAwake)
      quietBeats = isBusy || work !== seenWork ? 0 : quietBeats + 1
      seenWork = isBusy ? -1 : work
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
