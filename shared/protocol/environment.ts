import type { Clock } from '../base/clock.js'
import type { Log } from '../base/log.js'
import type { PeerInfo } from '../contract/peer-info.js'
import type { Target } from '../contract/types.js'
import type { CreditWindow } from './credit.js'
import type { Limits } from './limits.js'

/** What was dropped at a limit, since this peer began. */
export interface Dropped {
  sends: number
  events: number
  logs: number
  retained: number
}

/** The facts that every part of a peer may read. It holds none of those parts, so nothing can be reached through it. */
export interface Environment {
  /** The host gives these two in its welcome, and again after a reconnection. */
  readonly self: PeerInfo
  readonly limits: Limits
  readonly clock: Clock
  /** The log for the bus's own lines. */
  readonly report: Log
  readonly dropped: Dropped
  /** The name of the peer that a `peer` option means. Throws if it means none. */
  nameOf(target: Target): string
}

export function streamWindowOf({ limits }: Pick<Environment, 'limits'>): CreditWindow {
  return { items: limits.streamWindow, bytes: limits.streamWindowBytes }
}

/** The same peer under other limits. */
export function withLimits(env: Environment, limits: Limits | undefined): Environment {
  return limits ? Object.create(env, { limits: { value: limits } }) : env
}
