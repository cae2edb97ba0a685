import type { Access, Rules } from '../../access/access.js'
import type { Address } from '../../access/address.js'
import type { BusError } from '../../errors/bus-error.js'
import type { Link } from '../../link/link.js'
import type { Ask, HostOps, Ops, PeerOps, Tell } from '../../peer/control.js'
import type { PeerInfo } from '../../peer/identity.js'
import type { Claim } from '../directory/directory.js'
import type { Place } from './place.js'

/** What a worker's supervisor wants to hear from one of its processes. */
export interface Supervision extends Ops<Pick<HostOps, 'booted' | 'done' | 'overrun' | 'idle' | 'uncaught'>> {
  claimsChanged(): void
  /** Returns whether it takes the failure for the whole process's. */
  setUpFailed(error: BusError): boolean
}

export interface MemberOptions {
  readonly origin?: string
  /** For a Web Worker: its page, its name and its own rules. */
  readonly adopted?: { readonly page: Member; readonly name: string; readonly rules: Rules }
  readonly supervision?: Supervision
  readonly onClose?: (reason: BusError) => void
}

/** One connected peer, as the host knows it. */
export class Member {
  readonly claims = new Map<Address, Claim>()
  /** The other ends of its direct links. */
  readonly servers = new Set<Member>()
  readonly callers = new Set<Member>()
  /** Those that it has asked for a link to, and that have yet to take it. */
  readonly linking = new Set<Member>()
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
    readonly place: Place,
    readonly options: MemberOptions,
  ) {}

  get access(): Access {
    const { adopted } = this.options
    return adopted ? [...this.place.access, adopted.rules] : this.place.access
  }

  get webWorkers(): Member[] {
    return [...this.place.members].filter(({ options }) => options.adopted?.page === this)
  }
}
