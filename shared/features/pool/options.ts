import type { AnyContract } from '../../contract/contract.js'
import type { Grant } from '../../contract/grant.js'
import type { PeerInfo } from '../../contract/peer-info.js'

/** What a queue strategy sees of a call. Its params never pass through main. */
export interface QueuedCall {
  /** 'namespace.method', or 'host:port' for a packet. */
  readonly name: string
  readonly peer: PeerInfo
  readonly priority: number
  readonly waitedMs: number
}

type Strategy = 'reject' | 'drop-oldest' | 'drop-newest'

export interface QueueOptions {
  /** Calls that may wait for a slot. Default 100,000. */
  readonly max?: number
  /**
   * Past `max`: refuse the call that arrives (the default), or drop the oldest or the newest that waits. A function
   * gives one of those words, or the call to drop. `queued` has the oldest first.
   */
  readonly whenFull?: Strategy | ((arriving: QueuedCall, queued: QueuedCall[]) => Strategy | QueuedCall)
}

export interface RestartOptions {
  /** Restarts within `withinMs` before the worker gives up. Default 5. */
  readonly max?: number
  /** Default 60,000. */
  readonly withinMs?: number
  /** The wait before the first restart. It doubles with each crash. Default 100. */
  readonly delayMs?: number
  /** Default 5,000. */
  readonly maxDelayMs?: number
}

/** What `spawn` takes, in main and in a page. */
export interface SupervisionOptions {
  /** Contracts, namespaces or 'host:port'. Calls to these wait for the worker, and wake a lazy one. */
  readonly serves?: readonly (AnyContract | string)[]
  readonly name?: string
  /** Any value that the bus carries. The worker has it as `peer.args`. */
  readonly args?: unknown
  /** Start at the first call. */
  readonly lazy?: boolean
  /** Stop a process that has had no call for this long. The next call starts it again. */
  readonly idleMs?: number
  /** Whether and how to restart after a crash. On by default. */
  readonly restart?: boolean | RestartOptions
  /** Whether an uncaught error or rejection ends the process. Default true. */
  readonly errorsAreFatal?: boolean
  /** Without one, the worker may do all that its spawner may. It may always serve what `serves` lists. */
  readonly grant?: Grant
  /** Processes in the pool. A range grows with the queue, and shrinks when idle. */
  readonly size?: number | { readonly min: number; readonly max: number }
  /** Calls at once in each process of a pool. Default 1. */
  readonly concurrency?: number
  readonly queue?: QueueOptions
}
