import type { CallOptions } from '../../contract/types.js'
import type { Environment } from '../../protocol/environment.js'
import { type Load, noLoad } from '../../protocol/frames.js'
import type { Link, OutgoingExchange } from '../../protocol/link.js'
import type { Hooks } from '../hooks/hooks.js'

/** How a call has ended. `named` is what its serving end said of the caller's mirrors, still unchecked. */
export interface SettledCall {
  readonly named: { readonly link: Link; readonly versions: unknown } | undefined
  readonly succeededOn: Link | undefined
}

/** The part that a peer's mirrors take in its calls. */
export interface CallWatcher {
  /** Shows a call's optimistic updates. It throws what `optimistic` throws. */
  guess(call: OutgoingExchange, optimistic: NonNullable<CallOptions['optimistic']>): void
  /** Gives a promise if the caller must wait for its mirrors. */
  settle(call: OutgoingExchange, outcome: SettledCall): Promise<void> | undefined
}

/** Counts a peer's outgoing requests against the limits, and numbers them in the order made. */
export class RequestLedger {
  readonly load: Load = noLoad()
  /** The part of the load that counts against a link, so that one silent peer can't use up what is meant for all. */
  readonly onLinks: Load = noLoad()
  watcher: CallWatcher | undefined
  private lastOrder = 0

  constructor(
    readonly env: Environment,
    readonly hooks: Hooks,
  ) {}

  nextOrder(): number {
    return ++this.lastOrder
  }

  /** Returns false, and counts nothing, if as many as `limit` allows are waiting for a link already. */
  add(limit: keyof Load): boolean {
    if (this.load[limit] - this.onLinks[limit] >= this.env.limits[limit]) return false
    this.load[limit]++
    return true
  }

  remove(limit: keyof Load): void {
    this.load[limit]--
  }

  hasRoomOn(link: Link, limit: keyof Load): boolean {
    return link.opened[limit] < this.env.limits[limit]
  }

  /** A request has been put on a link, or with -1 taken off it. */
  countOn(link: Link, limit: keyof Load, change: 1 | -1): void {
    link.opened[limit] += change
    this.onLinks[limit] += change
  }
}
