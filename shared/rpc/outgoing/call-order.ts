import { soon } from '../../base/async.js'
import type { Clock } from '../../base/clock.js'
import { entryOf, firstIndexWhere } from '../../base/collections.js'
import type { OutgoingRequest } from './request.js'

interface Position {
  readonly peer: string
  /** It could go, but for one ahead of it. Otherwise the host is being asked about it. */
  readonly isHeld: boolean
}

/**
 * The host's answer is the acknowledgement that ends a hold. But a direct link must go on working while main is
 * blocked, and only silence says that it is. So after this long, the calls that can go do.
 */
const MAX_HOLD_MS = 500

function indexIn(line: OutgoingRequest[], { order }: OutgoingRequest): number {
  return firstIndexWhere(line, (each) => each.order >= order)
}

/**
 * Keeps the requests to one peer in the order made. While the host is asked about one, its service may prove to be up,
 * so later ones to that peer wait behind it. The answer ends the wait: a service that is slow to start holds up no other.
 */
export class CallOrder {
  /** By the peer's name, in the order made. */
  private readonly lines = new Map<string, OutgoingRequest[]>()
  private readonly positions = new Map<OutgoingRequest, Position>()
  /** The peers whose line is about to move up. */
  private readonly due = new Set<string>()
  private readonly cancelLimits = new Map<string, () => void>()

  constructor(private readonly clock: Clock) {}

  has(request: OutgoingRequest): boolean {
    return this.positions.has(request)
  }

  /** The host is being asked about this request, and later ones to `peer` must wait. */
  addUnresolved(request: OutgoingRequest, peer: string): void {
    this.add(request, { peer, isHeld: false })
  }

  /** Whether it must wait for an earlier one. If so it is advanced again in its turn. */
  holds(request: OutgoingRequest, peer: string): boolean {
    if (this.positions.size === 0) return false
    const isHeld = (this.lines.get(peer)?.[0]?.order ?? Infinity) < request.order
    if (isHeld) this.add(request, { peer, isHeld })
    else this.delete(request)
    if (isHeld) entryOf(this.cancelLimits, peer, () => this.clock.after(MAX_HOLD_MS, () => this.releaseAll(peer)))
    return isHeld
  }

  delete(request: OutgoingRequest): void {
    const peer = this.positions.get(request)?.peer
    if (peer === undefined) return
    const line = this.lines.get(peer) as OutgoingRequest[]
    this.positions.delete(request)
    line.splice(indexIn(line, request), 1)
    if (line.length === 0) return this.dropLine(peer)
    if (this.due.has(peer)) return
    this.due.add(peer)
    // The request that leaves the line is sent right after this returns, and the rest must follow it.
    soon(() => this.moveUp(peer))
  }

  private add(request: OutgoingRequest, position: Position): void {
    if (this.positions.get(request)?.peer !== position.peer) {
      this.delete(request)
      const line = entryOf(this.lines, position.peer, (): OutgoingRequest[] => [])
      line.splice(indexIn(line, request), 0, request)
    }
    this.positions.set(request, position)
  }

  private dropLine(peer: string): void {
    this.lines.delete(peer)
    this.cancelLimits.get(peer)?.()
    this.cancelLimits.delete(peer)
  }

  private releaseAll(peer: string): void {
    const line = this.lines.get(peer) ?? []
    const held = line.filter((request) => this.positions.get(request)?.isHeld)
    this.dropLine(peer)
    for (const request of line) this.positions.delete(request)
    for (const request of held) if (!request.ended) request.advance()
  }

  private moveUp(peer: string): void {
    for (let last: OutgoingRequest | undefined; ; ) {
      const first = this.lines.get(peer)?.[0]
      if (!first || first === last || !this.positions.get(first)?.isHeld) break
      last = first
      first.advance()
    }
    this.due.delete(peer)
  }
}
