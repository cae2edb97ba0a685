import type { BusError } from '../../shared/base/bus-error.js'
import type { Access, Rules } from '../../shared/contract/access.js'
import type { Address } from '../../shared/contract/address.js'
import type { Ask, HostOps, Ops, PeerOps, Tell } from '../../shared/protocol/control.js'
import type { PeerInfo } from '../../shared/protocol/identity.js'
import type { Link } from '../../shared/protocol/link.js'
import type { ServiceInstance } from '../directory/directory.js'
import type { PeerGroup } from './peer-group.js'

/** What a worker's supervisor wants to hear from one of its processes. */
export interface Supervision extends Ops<Pick<HostOps, 'booted' | 'done' | 'overrun' | 'idle' | 'uncaught'>> {
  instancesChanged(): void
  /** Returns whether it takes the failure for the whole process's. */
  setUpFailed(error: BusError): boolean
}

export interface SessionOptions {
  readonly origin?: string
  /** For a Web Worker: its page, its name and its own rules. */
  readonly adopted?: { readonly page: PeerSession; readonly name: string; readonly rules: Rules }
  readonly supervision?: Supervision
  readonly onClose?: (reason: BusError) => void
}

/** One connected peer, as the host knows it. */
export class PeerSession {
  readonly instances = new Map<Address, ServiceInstance>()
  /** The other ends of its direct links. */
  readonly servers = new Set<PeerSession>()
  readonly callers = new Set<PeerSession>()
  /** Those that it has asked for a link to, and that have yet to take it. */
  readonly linking = new Set<PeerSession>()
  /** What takes each of its calls out of a pool's queue, by ticket. */
  readonly tickets = new Map<number, () => void>()
  /** It finishes what it has, and is given nothing new. */
  retired = false
  // These three are set by the hub, right after.
  link!: Link
  ask!: Ask<PeerOps>
  tell!: Tell<PeerOps>

  constructor(
    readonly info: PeerInfo,
    readonly group: PeerGroup,
    readonly options: SessionOptions,
  ) {}

  get access(): Access {
    const { adopted } = this.options
    return adopted ? [...this.group.access, adopted.rules] : this.group.access
  }

  get webWorkers(): PeerSession[] {
    return [...this.group.members].filter(({ options }) => options.adopted?.page === this)
  }
}
