import { soon } from '../../base/async.js'
import type { Clock } from '../../base/clock.js'
import { entryOf, firstIndexWhere } from '../../base/collections.js'
import type { Routed } from './routed.js'

interface Standing {
  readonly peer: string
  /** It could go, but for one ahead of it. Otherwise the host is being asked about it. */
  readonly isHeld: boolean
}

/** Past this the host counts as blocked, and what can go does. */
const MAX_HOLD_MS = 500

function placeIn(line: Routed[], { order }: Routed): number {
  return firstIndexWhere(line, (each) => each.order >= order)
}

/**
 * Keeps what goes to one peer in the order made. While the host is asked about a call, its service may prove to be up,
 * so later calls to that peer wait behind it. The answer ends the wait: a service that is slow to start holds up no other.
 */
export class Lines {
  private readonly byPeer = new Map<string, Routed[]>()
  private readonly standings = new Map<Routed, Standing>()
  private readonly due = new Set<string>()
  private readonly cancelLimits = new Map<string, () => void>()

  constructor(private readonly owner: { readonly clock: Clock }) {}

  has(routed: Routed): boolean {
    return this.standings.has(routed)
  }

  joinAsking(routed: Routed, peer: string): void {
    this.join(routed, { peer, isHeld: false })
  }

  /** Whether it must wait for an earlier one. If so it is routed again in its turn. */
  holds(routed: Routed, peer: string): boolean {
    if (this.standings.size === 0) return false
    const isHeld = (this.byPeer.get(peer)?.[0]?.order ?? Infinity) < routed.order
    if (isHeld) this.join(routed, { peer, isHeld })
    else this.leave(routed)
    if (isHeld) entryOf(this.cancelLimits, peer, () => this.owner.clock.after(MAX_HOLD_MS, () => this.giveUp(peer)))
    return isHeld
  }

  leave(routed: Routed): void {
    const peer = this.standings.get(routed)?.peer
    if (peer === undefined) return
    const line = this.byPeer.get(peer) as Routed[]
    this.standings.delete(routed)
    line.splice(placeIn(line, routed), 1)
    if (line.length === 0) return this.forget(peer)
    if (this.due.has(peer)) return
    this.due.add(peer)
    // The one that leaves may have yet to be sent.
    soon(() => this.advance(peer))
  }

  private join(routed: Routed, standing: Standing): void {
    if (this.standings.get(routed)?.peer !== standing.peer) {
      this.leave(routed)
      const line = entryOf(this.byPeer, standing.peer, (): Routed[] => [])
      line.splice(placeIn(line, routed), 0, routed)
    }
    this.standings.set(routed, standing)
  }

  private forget(peer: string): void {
    this.byPeer.delete(peer)
    this.cancelLimits.get(peer)?.()
    this.cancelLimits.delete(peer)
  }

  private giveUp(peer: string): void {
    const line = this.byPeer.get(peer) ?? []
    const held = line.filter((routed) => this.standings.get(routed)?.isHeld)
    this.forget(peer)
    for (const routed of line) this.standings.delete(routed)
    for (const routed of held) if (!routed.ended) routed.route()
  }

  private advance(peer: string): void {
    for (let last: Routed | undefined; ; ) {
      const first = this.byPeer.get(peer)?.[0]
      if (!first || first === last || !this.standings.get(first)?.isHeld) break
      last = first
      first.route()
    }
    this.due.delete(peer)
  }
}
