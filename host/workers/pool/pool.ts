import { type Deferred, deferred, noop } from '../../../shared/base/async.js'
import { BusError, quote } from '../../../shared/base/bus-error.js'
import { entryOf } from '../../../shared/base/collections.js'
import type { Address } from '../../../shared/contract/address.js'
import type { Timing, WorkerStats } from '../../../shared/features/pool/handle.js'
import type { PoolHostOps, Slot } from '../../../shared/features/pool/operations.js'
import type { ParamsOf } from '../../../shared/protocol/control.js'
import type { Environment } from '../../../shared/protocol/environment.js'
import type { Directory } from '../../directory/directory.js'
import { copyOf } from '../../directory/resolve.js'
import type { Sessions } from '../../sessions/sessions.js'
import type { PeerSession, Queue, SlotClaim, SlotLease } from '../../state/records.js'
import type { WorkerPlan } from '../api/options.js'
import { Overflow } from './overflow.js'
import { PriorityQueue, type Waiter } from './priority-queue.js'

interface PooledCall extends ParamsOf<PoolHostOps['queue']>, Waiter {
  readonly priority: number
  readonly caller: PeerSession
  readonly granted: Deferred<Slot>
  /** When it joined the queue, and then when it got its slot. */
  since: number
  running?: { readonly process: PoolProcess; readonly slot: number }
  /** The slot that its caller was told to expect. */
  prefetched?: { readonly process: PoolProcess; readonly slot: number }
  /** Set once it has been cancelled. */
  cancelGrace?: () => void
  /** It was cancelled, and has outlived its grace. */
  stuck?: boolean
  /** Set where it is a job's run, and no call. */
  lease?: SlotLease
}

interface PoolDeps {
  readonly env: Environment
  readonly directory: Pick<Directory, 'labelOf'>
  readonly sessions: Pick<Sessions, 'retire'>
}

/** One of a pool's processes. */
export interface PoolProcess {
  readonly session: PeerSession
  readonly isServing: boolean
  readonly takesCalls: boolean
  readonly ended: Promise<void>
  leave(reason: 'replaced', drainMs: number): Promise<void>
}

export interface PoolOwner {
  readonly name: string
  readonly plan: WorkerPlan
  readonly processes: ReadonlySet<PoolProcess>
  readonly paused: boolean
  /** The pool has work for this many processes. */
  grow(processes: number): void
  onPoolChange(): void
}

class Tally {
  count = 0
  private total = 0
  private max = 0

  add(ms: number): void {
    this.count++
    this.total += ms
    this.max = Math.max(this.max, ms)
  }

  get timing(): Timing {
    return { mean: this.count && this.total / this.count, max: this.max }
  }
}

/**
 * A pool's one queue. It hands out slots, and the calls themselves go by direct links.
 *
 * A call is queued, then running, and gone once its worker says `done`. A running call that its caller has left keeps
 * its slot for `limits.cancelGraceMs`. After that it is stuck, and its process is replaced.
 */
export class Pool implements Queue {
  readonly claims = new Set<SlotClaim>()
  /** Why it takes no new calls. */
  private refusal: BusError | undefined
  private readonly line = new PriorityQueue<PooledCall>()
  private readonly overflow: Overflow<PooledCall>
  private readonly slots = new Map<PoolProcess, Map<number, PooledCall>>()
  private readonly lastSlotOf = new WeakMap<PoolProcess, number>()
  /** Callers that let a slot expire. They get no other until they answer, or each call would waste one. */
  private readonly frozen = new Set<PeerSession>()
  private readonly waits = new Tally()
  private readonly runs = new Tally()
  private emptied: Deferred<void> | undefined
  private lastSlot = 0
  private arrivals = 0
  private running = 0
  private dropped = 0

  constructor(
    private readonly deps: PoolDeps,
    private readonly owner: PoolOwner,
    private readonly options: NonNullable<WorkerPlan['pool']>,
  ) {
    const { clock, report } = deps.env
    this.overflow = new Overflow({
      name: owner.name,
      report,
      line: this.line,
      whenFull: options.whenFull,
      // A slot that a starting process will have is as good as a free one.
      capacity: () =>
        options.max + (owner.paused ? 0 : Math.max(0, owner.plan.max * options.concurrency - this.running)),
      describe: (call) => ({
        name: this.labelOf(call),
        peer: call.caller.info,
        priority: call.priority,
        waitedMs: clock.now() - call.since,
      }),
      drop: (call) => this.drop(call),
    })
  }

  join(caller: PeerSession, request: ParamsOf<PoolHostOps['queue']>): Promise<Slot> {
    if (this.refusal) throw copyOf(this.refusal)
    const { owner, line, options } = this
    const turn = { order: ++this.arrivals, group: `${caller.info.id} ${request.address}` }
    const call: PooledCall = { ...request, ...turn, caller, granted: deferred(), since: this.deps.env.clock.now() }
    line.add(call)
    caller.tickets.set(call.ticket, () => this.leave(call))
    this.overflow.arrived(call)
    owner.grow(Math.max(1, Math.ceil((line.size + this.running) / options.concurrency)))
    this.dispatch()
    return call.granted.promise
  }

  recheck(caller: PeerSession, refusalOf: (address: Address, method: string) => BusError | undefined): void {
    for (const call of this.line.list()) {
      const refusal = call.caller === caller && refusalOf(call.address, call.method)
      if (refusal) this.refuse(call, refusal)
    }
  }

  lease(claim: SlotClaim, sessions: readonly PeerSession[], wanted: number): SlotLease | undefined {
    const { owner, options } = this
    this.claims.add(claim)
    if (this.refusal || owner.paused) return undefined
    owner.grow(Math.ceil((this.line.size + this.running + wanted) / options.concurrency))
    // Callers start and watch runs through the first process, so a run that keeps its thread goes there last.
    const placeOf = ({ session }: PoolProcess): number => sessions.indexOf(session)
    const [process] = [...owner.processes]
      .filter((each) => each.takesCalls && placeOf(each) >= 0 && this.loadOf(each) < options.concurrency)
      .sort((a, b) => this.loadOf(a) - this.loadOf(b) || placeOf(b) - placeOf(a))
    if (!process) return undefined
    const { session } = process
    const slot = ++this.lastSlot
    const lease: SlotLease = {
      session,
      overrun: () => this.overrun(process, slot),
      release: () => this.done(process, { slot, used: true }),
    }
    const { address, method } = claim
    const request = { ticket: Number.NaN, address, method, priority: 0, target: owner.name, order: 0, group: '' }
    const since = this.deps.env.clock.now()
    const call: PooledCall = {
      ...request,
      caller: session,
      granted: deferred(),
      since,
      running: { process, slot },
      lease,
    }
    entryOf(this.slots, process, () => new Map<number, PooledCall>()).set(slot, call)
    this.running++
    owner.onPoolChange()
    return lease
  }

  /** Gives free slots to the calls whose turn it is, and what is left to jobs, which have no deadline to meet. */
  dispatch(): void {
    this.owner.onPoolChange()
    this.grantSlots()
    if (this.claims.size > 0) for (const claim of [...this.claims]) claim.dispatch()
  }

  loadOf(process: PoolProcess): number {
    return this.slots.get(process)?.size ?? 0
  }

  get isEmpty(): boolean {
    return this.running === 0 && this.line.size === 0
  }

  /** The caller sends no `leave` where the worker ended the call, as it does at the deadline or for a changed grant. */
  overrun(process: PoolProcess, slot: number): void {
    const call = this.slots.get(process)?.get(slot)
    if (call) this.leave(call)
  }

  done(process: PoolProcess, { slot, used }: ParamsOf<PoolHostOps['done']>): void {
    const call = this.slots.get(process)?.get(slot)
    if (!call) return
    if (used) this.runs.add(this.deps.env.clock.now() - call.since)
    else if (!call.cancelGrace) void this.passOver(call.caller)
    this.free(call)
    this.replaceIfStuck(process)
    this.dispatch()
  }

  lose(process: PoolProcess): void {
    for (const call of [...(this.slots.get(process)?.values() ?? [])]) this.free(call)
    this.slots.delete(process)
  }

  /** Fails what waits. */
  clear(reason: BusError): void {
    for (const call of this.line.list()) this.refuse(call, copyOf(reason))
  }

  /** Takes no new calls. Resolves once nothing waits or runs, or it has reopened. */
  close(refusal: BusError): Promise<void> {
    this.refusal = refusal
    this.emptied = deferred()
    for (const calls of [...this.slots.values()]) for (const { lease } of [...calls.values()]) lease?.onClosing?.()
    this.checkEmpty()
    return this.emptied.promise
  }

  reopen(): void {
    this.refusal = undefined
    this.emptied?.resolve()
  }

  stats(): Omit<WorkerStats, 'state' | 'processes' | 'restarts'> {
    const { running, dropped, waits, runs } = this
    return {
      queued: this.line.size,
      running,
      completed: runs.count,
      dropped,
      waitMs: waits.timing,
      runMs: runs.timing,
    }
  }

  private grantSlots(): void {
    while (!this.owner.paused && this.line.size > 0) {
      const free = [...this.owner.processes].filter(
        (process) => process.takesCalls && this.loadOf(process) < this.options.concurrency,
      )
      // The least busy, and of those the one that has rested longest.
      free.sort(
        (a, b) => this.loadOf(a) - this.loadOf(b) || (this.lastSlotOf.get(a) ?? 0) - (this.lastSlotOf.get(b) ?? 0),
      )
      if (free.length === 0) return this.prefetchSlot()
      if (!this.grantNext(free)) return
    }
  }

  private grantNext(free: PoolProcess[]): boolean {
    const processFor = ({ address, isOwn, caller }: PooledCall): PoolProcess | undefined =>
      free.find(({ session }) => session.instances.get(address)?.up && (!isOwn || session === caller))
    const call = this.line.next((each) => !this.frozen.has(each.caller) && processFor(each) !== undefined)
    if (!call) return false
    const process = processFor(call) as PoolProcess
    const now = this.deps.env.clock.now()
    const { prefetched } = call
    // A worker refuses what waits for a slot below its last.
    const isPrefetched = prefetched?.process === process && prefetched.slot > (this.lastSlotOf.get(process) ?? 0)
    const slot = isPrefetched ? prefetched.slot : ++this.lastSlot
    this.line.delete(call)
    this.overflow.left(call)
    this.waits.add(now - call.since)
    call.since = now
    call.running = { process, slot }
    this.running++
    this.lastSlotOf.set(process, slot)
    entryOf(this.slots, process, () => new Map<number, PooledCall>()).set(slot, call)
    process.session.tell('slot', { slot, caller: call.caller.info.id })
    call.granted.resolve({ peer: process.session.info.id, slot })
    return true
  }

  /** With every slot taken, guesses that the next call goes where a call has run longest. */
  private prefetchSlot(): void {
    const call = this.line.next(({ caller, isOwn }) => !isOwn && !this.frozen.has(caller))
    if (!call || call.prefetched) return
    const sinceOf = (process: PoolProcess): number => this.slots.get(process)?.values().next().value?.since ?? 0
    const [process] = [...this.owner.processes].filter((each) => each.isServing).sort((a, b) => sinceOf(a) - sinceOf(b))
    if (!process) return
    const slot = ++this.lastSlot
    call.prefetched = { process, slot }
    call.caller.tell('prefetchSlot', { ticket: call.ticket, slot: { peer: process.session.info.id, slot } })
  }

  /** The answer to a ping is the acknowledgement that the caller runs again. */
  private async passOver(caller: PeerSession): Promise<void> {
    if (this.frozen.has(caller)) return
    this.frozen.add(caller)
    await caller.ask('ping', undefined).catch(noop)
    this.frozen.delete(caller)
    this.dispatch()
  }

  private drop(call: PooledCall): void {
    this.dropped++
    const problem = `${this.labelOf(call)} was dropped: the queue of ${quote(this.owner.name)} is full.`
    this.refuse(
      call,
      new BusError('QUEUE_FULL', `${problem} Try again later, or raise queue.max from ${this.options.max}.`),
    )
  }

  private refuse(call: PooledCall, error: BusError): void {
    this.line.delete(call)
    this.overflow.left(call)
    call.caller.tickets.delete(call.ticket)
    call.granted.reject(error)
    this.checkEmpty()
  }

  private leave(call: PooledCall): void {
    if (!call.running) return this.refuse(call, new BusError('CANCELLED', 'The call left the queue.'))
    if (call.cancelGrace) return
    const { process, slot } = call.running
    const { clock, limits } = this.deps.env
    process.session.tell('revoke', { slot })
    call.cancelGrace = clock.after(limits.cancelGraceMs, () => {
      call.stuck = true
      // A call beside it has a deadline. A stream has none, and could keep the process out of service for ever.
      void process.ended.then(clock.after(limits.drainMs, () => process.session.tell('endStreams', undefined)))
      this.replaceIfStuck(process)
    })
  }

  /** Calls that share the process with a stuck one get to finish first. */
  private replaceIfStuck(process: PoolProcess): void {
    const calls = [...(this.slots.get(process)?.values() ?? [])]
    const stuck = calls.find((call) => call.stuck)
    if (!stuck) {
      if (calls.length === 0 && process.session.retired) void process.leave('replaced', 0)
      return
    }
    if (calls.some((call) => !call.stuck)) return this.deps.sessions.retire(process.session)
    const problem = `${this.labelOf(stuck)} ran on past limits.cancelGraceMs after it was cancelled`
    this.deps.env.report.warn(
      `${problem}, so a process of ${quote(this.owner.name)} is replaced. Have it watch call.signal.`,
    )
    void process.leave('replaced', 0)
  }

  private free(call: PooledCall): void {
    const { process, slot } = call.running as NonNullable<PooledCall['running']>
    this.slots.get(process)?.delete(slot)
    this.running--
    call.cancelGrace?.()
    call.caller.tickets.delete(call.ticket)
    this.checkEmpty()
  }

  private labelOf({ address, method }: PooledCall): string {
    return this.deps.directory.labelOf(address, method)
  }

  private checkEmpty(): void {
    this.owner.onPoolChange()
    if (this.isEmpty) this.emptied?.resolve()
  }
}
