import { GET, SUBSCRIBE } from '../../protocol/frames.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import type { Gate } from '../../rpc/incoming/server.js'
import type { Core } from '../core.js'

/** Decides when a call that reaches a worker may start: not while it is paused or draining, and in a pool by slot. */
export class CallGate {
  pooled = false
  /** Goes up with every call, so that idleness can be told. */
  calls = 0
  private paused = false
  isDraining = false
  private readonly held = new Map<IncomingRequest, () => void>()
  /** Slots that the host has granted and their callers haven't used. */
  private readonly slots = new Map<number, { caller: string; cancelExpiry: () => void }>()
  private lastSlot = 0

  constructor(private readonly core: Core) {}

  readonly gate: Gate = (served, run) => {
    if (served.link.local) return run()
    if (this.isDraining) return served.refuse()
    this.calls++
    const needsSlot = this.pooled && served.kind !== SUBSCRIBE && served.kind !== GET
    if (needsSlot) this.runInSlot(served, run)
    else if (this.paused && served.kind !== SUBSCRIBE) this.hold(served, run)
    else run()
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

  grant(slot: number, caller: string): void {
    const { clock, limits } = this.core
    this.lastSlot = slot
    this.slots.set(slot, { caller, cancelExpiry: clock.after(limits.slotMs, () => this.revoke(slot)) })
    this.reconsider()
  }

  /** A slot in use stays taken until its handler ends. */
  revoke(slot: number): void {
    if (this.take(slot)) this.core.uplink.tell('done', { slot, used: false })
  }

  private take(slot: number): boolean {
    this.slots.get(slot)?.cancelExpiry()
    return this.slots.delete(slot)
  }

  private runInSlot(served: IncomingRequest, run: () => void): void {
    const slot = served.extra?.slot
    // The call and the host's word of its slot come by different links.
    if (typeof slot === 'number' && slot > this.lastSlot) return this.hold(served, run)
    if (slot === undefined || this.slots.get(slot)?.caller !== served.link.remote.id) return served.refuse()
    const { server, uplink } = this.core
    this.take(slot)
    run()
    const free = (): void => {
      uplink.tell('done', { slot, used: true })
      // The next thing here may be another long handler, and neither the reply nor the queue must wait for it.
      uplink.link().outbox.flush()
      served.link.outbox.flush()
    }
    served.onEnd(() => served.wasCutShort && server.running.has(served) && uplink.tell('overrun', { slot }))
    // A large result is still leaving after its handler has returned.
    server.afterHandler(served, () => served.onEnd(free))
  }

  private hold(served: IncomingRequest, run: () => void): void {
    this.held.set(served, run)
    served.onEnd(() => this.held.delete(served))
  }

  private reconsider(): void {
    if (this.held.size === 0) return
    const waiting = [...this.held]
    this.held.clear()
    for (const [served, run] of waiting) if (!served.ended) this.gate(served, run)
  }
}
