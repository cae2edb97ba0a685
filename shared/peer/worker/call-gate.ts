import { onAbort } from '../../base/async.js'
import { BusError } from '../../base/bus-error.js'
import type { PoolHostOps } from '../../features/pool/operations.js'
import type { Control, Uplink } from '../../protocol/control.js'
import type { Environment } from '../../protocol/environment.js'
import { GET, SUBSCRIBE } from '../../protocol/frames.js'
import type { ExchangeFacts, PoolSlots } from '../../rpc/hooks/hooks.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import type { Server } from '../../rpc/incoming/server.js'
import type { RequestLedger } from '../../rpc/outgoing/ledger.js'

interface CallGateDeps {
  readonly env: Environment
  readonly server: Pick<Server, 'running' | 'afterHandler' | 'bindings'>
  readonly uplink: Uplink
  readonly ledger: Pick<RequestLedger, 'nextOrder'>
}

/**
 * Decides when a call that reaches a worker may start. While the worker is paused, calls are held. While it drains, they
 * are refused, and go elsewhere. In a pool, each needs the slot that the host has granted to its caller.
 */
export class CallGate implements PoolSlots {
  pooled = false
  /** Goes up with every call, so that idleness can be told. */
  calls = 0
  private paused = false
  isDraining = false
  private readonly held = new Map<IncomingRequest, () => void>()
  /** Slots that the host has granted and their callers haven't used. */
  private readonly slots = new Map<number, { caller: string; cancelExpiry: () => void }>()
  private lastSlot = 0

  constructor(private readonly deps: CallGateDeps) {}

  admit(request: IncomingRequest, run: () => void): void {
    if (request.link.local) return run()
    if (this.isDraining) return request.refuse()
    this.calls++
    const needsSlot = this.pooled && request.kind !== SUBSCRIBE && request.kind !== GET && !this.isAboutRuns(request)
    if (needsSlot) this.runInSlot(request, run)
    else if (this.paused && request.kind !== SUBSCRIBE) this.hold(request, run)
    else run()
  }

  private get host(): Control<PoolHostOps> {
    return this.deps.uplink
  }

  pause(paused: boolean): void {
    this.paused = paused
    this.reconsider()
  }

  /** What is held never started, so its callers may take it elsewhere. */
  drain(): void {
    this.isDraining = true
    this.reconsider()
  }

  /** A frozen caller never says that it won't use its slot, so the slot expires after `limits.slotMs`. */
  grant(slot: number, caller: string): void {
    const { clock, limits } = this.deps.env
    this.lastSlot = slot
    this.slots.set(slot, { caller, cancelExpiry: clock.after(limits.slotMs, () => this.revoke(slot)) })
    this.reconsider()
  }

  /** A slot in use stays taken until its handler ends. */
  revoke(slot: number): void {
    if (this.take(slot)) this.host.tell('done', { slot, used: false })
  }

  async withSlot({ address, method }: ExchangeFacts, signal: AbortSignal, work: () => unknown): Promise<unknown> {
    const { env, ledger } = this.deps
    const ticket = ledger.nextOrder()
    const granted = this.host.ask('queue', { ticket, address, method, priority: 0, target: env.self.name, isOwn: true })
    const unlisten = onAbort(signal, () => this.host.tell('leave', { ticket }))
    try {
      const { slot } = await granted
      if (!this.take(slot)) throw new BusError('OVERLOADED', `The pool took back the slot of ${method}.`)
      this.calls++
      try {
        signal.throwIfAborted()
        return await work()
      } finally {
        this.host.tell('done', { slot, used: true })
      }
    } finally {
      unlisten()
    }
  }

  /** A job's run takes a slot. Starting or cancelling one doesn't, or a full pool could do neither. */
  private isAboutRuns({ extra, address, method }: IncomingRequest): boolean {
    if (extra?.job === undefined || extra.slot !== undefined) return false
    return this.deps.server.bindings.get(address)?.members?.get(method)?.kind === 'job'
  }

  private take(slot: number): boolean {
    this.slots.get(slot)?.cancelExpiry()
    return this.slots.delete(slot)
  }

  private runInSlot(request: IncomingRequest, run: () => void): void {
    const slot = request.extra?.slot
    // The call and the host's word of its slot come by different links.
    if (typeof slot === 'number' && slot > this.lastSlot) return this.hold(request, run)
    if (slot === undefined || this.slots.get(slot)?.caller !== request.link.remote.id) return request.refuse()
    const { server, uplink } = this.deps
    this.take(slot)
    run()
    const free = (): void => {
      this.host.tell('done', { slot, used: true })
      // The next thing here may be another long handler, and neither the reply nor the queue must wait for it.
      uplink.link().outbox.flush()
      request.link.outbox.flush()
    }
    request.onEnd(() => request.wasCutShort && server.running.has(request) && this.host.tell('overrun', { slot }))
    // A large result is still leaving after its handler has returned.
    server.afterHandler(request, () => request.onEnd(free))
  }

  private hold(request: IncomingRequest, run: () => void): void {
    this.held.set(request, run)
    request.onEnd(() => this.held.delete(request))
  }

  private reconsider(): void {
    if (this.held.size === 0) return
    const waiting = [...this.held]
    this.held.clear()
    for (const [request, run] of waiting) if (!request.ended) this.admit(request, run)
  }
}
