import type { Deferred } from '../../shared/base/async.js'
import type { BusError } from '../../shared/base/bus-error.js'
import { type Access, narrowed, type Rules, servedName } from '../../shared/contract/access.js'
import type { Address } from '../../shared/contract/address.js'
import type { AnyContract } from '../../shared/contract/contract.js'
import type { MemberInfo } from '../../shared/contract/describe.js'
import type { PeerInfo, PeerKind } from '../../shared/contract/peer-info.js'
import type { Fields } from '../../shared/contract/schema/cut.js'
import type { JobPeerOps } from '../../shared/features/jobs/operations.js'
import type { TagOps } from '../../shared/features/live/tags.js'
import type { PoolHostOps, PoolPeerOps, Slot } from '../../shared/features/pool/operations.js'
import type { TracePeerOps } from '../../shared/features/tracing/span-report.js'
import type { LiveToolOps } from '../../shared/peer/live-ops.js'
import type { ToolOps } from '../../shared/peer/tool-hooks.js'
import type { AnyControl, Ask, Control, ParamsOf, PeerOps, Tell } from '../../shared/protocol/control.js'
import type { Limits } from '../../shared/protocol/limits.js'
import type { Link } from '../../shared/protocol/link.js'
import type { WorkerOps } from '../../shared/protocol/worker-control.js'

// What the host knows of the bus. A group has sessions, and each serves addresses:
//
//     PeerGroup ──< PeerSession ──< ServiceInstance >── ServiceEntry >── PeerGroup

/** Every operation that the host may ask of a peer. */
export type SessionOps = PeerOps & WorkerOps & PoolPeerOps & TracePeerOps & ToolOps & TagOps & JobPeerOps & LiveToolOps

/** A job that has runs waiting for a pool's slots. */
export interface SlotClaim {
  readonly address: Address
  readonly method: string
  /** A slot may be free. */
  dispatch(): void
}

/** A slot that the host itself holds, for a job's run. */
export interface SlotLease {
  readonly session: PeerSession
  /** Runs when the pool is stopping. */
  onClosing?: () => void
  /** Its handler has been told to stop, and has `limits.cancelGraceMs` for that. */
  overrun(): void
  release(): void
}

/** A pool's queue, as the rest of the host sees it. */
export interface Queue {
  /** Each is told whenever a slot that no call wants may be free. */
  readonly claims: Set<SlotClaim>
  /** Takes a free slot in one of `sessions`. Without one, the claim waits. `wanted` is how many it could use. */
  lease(claim: SlotClaim, sessions: readonly PeerSession[], wanted: number): SlotLease | undefined
  join(caller: PeerSession, request: ParamsOf<PoolHostOps['queue']>): Promise<Slot>
  /** Refuses what a caller has queued and may no longer call. */
  recheck(caller: PeerSession, refusalOf: (address: Address, method: string) => BusError | undefined): void
}

/** A worker's supervisor, as the rest of the host sees it. */
export interface GroupSupervisor {
  readonly name: string
  readonly pool: Queue | undefined
  /** Why it has ended. */
  readonly failure: BusError | undefined
  /** Whether some process has all its services up. */
  readonly isServing: boolean
  /** Whether it is one of several workers that may serve the same addresses. */
  readonly isInstance: boolean
  readonly isAsleep: boolean
  readonly paused: boolean
  /** It was asked to end, and didn't fail. */
  readonly wasStopped: boolean
  /** Whether it may yet turn out to serve something that it hasn't declared. */
  readonly isBooting: boolean
  /** Starts it if it is asleep. */
  wake(): void
  /** It has been sent something that it can't count as a call, and is not idle until `idleMs` from now. */
  keepAwake(): void
}

/** What a name stands for across reloads and restarts: main, an attached window or a spawned worker. */
export class PeerGroup {
  readonly sessions = new Set<PeerSession>()
  /** For a window: the pools of Web Workers that its page has spawned. */
  readonly spawned = new Set<GroupSupervisor>()
  /** Why it serves nothing for now. */
  failure: BusError | undefined
  /** A window's context, which its Web Workers share. */
  context: unknown
  /** For a window: the fields of a caller's context that it may see, at each address that it serves. */
  contextFields = new Map<Address, Fields>()
  /** The names in its grant that have yet to be checked for slips. */
  uncheckedNames = new Set<string>()
  /** The limits that it has in place of the host's. */
  limits: Partial<Limits> = {}

  /** The services of an `isolated` group are outside the directory, for one `host.run` alone. */
  constructor(
    readonly name: string,
    readonly kind: PeerKind,
    public access: Access,
    readonly supervisor?: GroupSupervisor,
    readonly isolated: boolean = false,
  ) {}

  get supervisors(): GroupSupervisor[] {
    return this.supervisor ? [this.supervisor] : [...this.spawned]
  }
}

/** What a worker's process wants to hear of its own session. */
export interface SessionWatcher {
  /** Resolves once the process has exited. */
  readonly ended: Promise<void>
  instancesChanged(): void
  /** Returns whether it takes the failure for the whole process's. */
  setUpFailed(error: BusError, service: Pick<ServiceInstance, 'required'> & { readonly address: Address }): boolean
}

export interface SessionOptions {
  readonly origin?: string
  /** For a Web Worker: its page, its name and its own rules. */
  readonly adopted?: { readonly page: PeerSession; readonly name: string; readonly rules: Rules | undefined }
  /** For a Web Worker that was spawned, and not adopted. */
  readonly spawnedBy?: GroupSupervisor
  readonly watcher?: SessionWatcher
  /** It runs in main, and makes the last calls of a page that is unloading. */
  readonly isProxy?: boolean
  readonly onClose?: (reason: BusError) => void
}

export function accessOf(group: PeerGroup, { adopted }: SessionOptions): Access {
  return adopted?.rules ? narrowed(group.access, adopted.rules) : group.access
}

/** One connected peer: a page until it reloads, or a process until it exits. */
export class PeerSession implements Control<SessionOps> {
  readonly info: PeerInfo
  readonly ask: Ask<SessionOps>
  readonly tell: Tell<SessionOps>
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
  /** While it has any, it is neither idle nor hung. */
  runningJobs = 0

  constructor(
    readonly group: PeerGroup,
    readonly link: Link,
    control: AnyControl,
    readonly options: SessionOptions,
  ) {
    this.info = link.remote
    this.ask = control.ask
    this.tell = control.tell
  }

  get access(): Access {
    return accessOf(this.group, this.options)
  }

  get webWorkers(): PeerSession[] {
    return [...this.group.sessions].filter(({ options }) => options.adopted?.page === this)
  }
}

/** One peer's hold on an address, from `register` or `bind` until it lets go. */
export interface ServiceInstance {
  readonly session: PeerSession
  readonly entry: ServiceEntry
  readonly needs: Address[]
  /** Its worker can't run without it. */
  readonly required: boolean
  up: boolean
  /** Resolves once it is up or withdrawn, and rejects if it fails to start. */
  readonly settled: Deferred<void>
  /** Why its turn will never come. */
  blocked?: BusError
}

/** An address that a group serves, is expected to serve, or failed to. */
export class ServiceEntry {
  readonly instances = new Set<ServiceInstance>()
  /** Calls wait for it while nobody claims it. */
  expected = false
  /** As its author spelled it. */
  name: string
  contract: AnyContract | undefined
  members: Map<string, MemberInfo> | undefined
  needs: Address[] = []
  setUpFailure: BusError | undefined
  /** The pool of Web Workers that serves it in a window's place. */
  spawned: GroupSupervisor | undefined

  constructor(
    readonly address: Address,
    readonly group: PeerGroup,
  ) {
    this.name = servedName(address)
  }

  get supervisor(): GroupSupervisor | undefined {
    return this.spawned ?? this.group.supervisor
  }

  get failure(): BusError | undefined {
    return this.group.failure ?? this.spawned?.failure ?? this.setUpFailure
  }

  get servers(): PeerSession[] {
    return [...this.instances].filter(({ up, session }) => up && !session.retired).map(({ session }) => session)
  }

  /** The names that a caller may aim at. */
  get names(): string[] {
    const own = [this.group.name, this.spawned?.name ?? this.group.name]
    return [...new Set([...own, ...[...this.instances].map(({ session }) => session.info.name)])]
  }
}
