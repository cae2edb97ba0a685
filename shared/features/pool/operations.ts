import type { Address } from '../../contract/address.js'

/** The right to run one call in one process of a pool. A process's slots are numbered in rising order. */
export interface Slot {
  readonly peer: string
  readonly slot: number
}

/** What a pool's callers and workers ask of the host. */
export interface PoolHostOps {
  /** Waits for a slot. The caller numbers its tickets. */
  queue(params: {
    ticket: number
    address: Address
    method: string
    priority: number
    target: string
    /** From a worker: the slot must be in this very process, as for a live query's run. */
    isOwn?: boolean
  }): Slot
  /** The caller has given up its place in the queue, or its slot. */
  leave(params: { ticket: number }): void
  /** From a worker: this slot is free. */
  done(params: { slot: number; used: boolean }): void
  /** From a worker: the exchange in this slot has ended, and its handler runs on. */
  overrun(params: { slot: number }): void
}

/** What the host tells a pool's callers and workers. */
export interface PoolPeerOps {
  /** To a caller: the slot that a queued call will have if nothing changes, so that it can wait at the worker. */
  prefetchSlot(params: { ticket: number; slot: Slot }): void
  /** To a worker: this caller may run one call. */
  slot(params: { slot: number; caller: string }): void
  revoke(params: { slot: number }): void
}
