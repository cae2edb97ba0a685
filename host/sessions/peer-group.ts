import type { BusError } from '../../shared/base/bus-error.js'
import type { Access } from '../../shared/contract/access.js'
import type { Address } from '../../shared/contract/address.js'
import type { HostOps, ParamsOf, Slot } from '../../shared/protocol/control.js'
import type { PeerKind } from '../../shared/protocol/identity.js'
import type { PeerSession } from './session.js'

/** A pool's queue, as the rest of the host sees it. */
export interface Queue {
  join(caller: PeerSession, request: ParamsOf<HostOps['queue']>): Promise<Slot>
  /** Refuses what a caller has queued and may no longer call. */
  recheck(caller: PeerSession, refusalOf: (address: Address, method: string) => BusError | undefined): void
}

/** What a name stands for across reloads and restarts: main, an attached window or a spawned worker. */
export class PeerGroup {
  readonly members = new Set<PeerSession>()
  /** Why it serves nothing for now. */
  failure: BusError | undefined
  /** Its services are outside the directory, for one job alone. */
  isolated = false
  queue: Queue | undefined
  /** Starts a worker that is asleep. */
  wake: (() => void) | undefined
  /** Whether it may yet turn out to serve something that it hasn't declared. */
  isBooting = (): boolean => false
  isAsleep = (): boolean => false

  constructor(
    readonly name: string,
    readonly kind: PeerKind,
    public access: Access,
  ) {}
}
