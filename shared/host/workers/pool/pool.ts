import type { Address } from '../../../access/address.js'
import { BusError, quote } from '../../../errors/bus-error.js'
import type { HostOps, ParamsOf, Slot } from '../../../peer/control.js'
import { type Deferred, deferred, noop } from '../../../support/async.js'
import { entryOf } from '../../../support/collections.js'
import { copyOf } from '../../directory/resolve.js'
import type { Hub } from '../../hub.js'
import type { Member } from '../../members/member.js'
import type { Place, Queue } from '../../members/place.js'
import type { QueuedCall, WorkerPlan } from '../options.js'
import type { WorkerProcess } from '../process.js'
import type { Timing, WorkerStats } from '../worker.js'
import { type Waiter, WaitingLine } from './waiting-line.js'

interface Job extends ParamsOf<HostOps['queue']>, Waiter {
  readonly priority: number
  readonly caller: Member
  readonly granted: Deferred<Slot>
  /** When it joined the queue, and then when it got its slot. */
  since: number
  running?: { readonly process: WorkerProcess; readonly slot: number }
  /** The slot that its caller was told to expect. */
  foreseen?: { readonly process: WorkerProcess; readonly slot: number }
  /** Set once it has been cancelled. */
  cancelGrace?: () => void
  /** It was cancelled, and has outlived its grace. */
  stuck?: boolean
}

export interface PoolOwner {
  readonly hub: Hub
  readonly place: Place
  readonly plan: WorkerPlan
  readonly processes: ReadonlySet<WorkerProcess>
  readonly paused: boolean
  /** The pool has work for this many processes. */
  grow(processes: number): void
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

/** A pool's one queue. It hands out slots, and the calls themselves go by direct links. */
export class Pool implements Queue {
  /** Why it takes no new calls. */
  private refusal: BusError | undefined
  private readonly line = new WaitingLine<Job>()
  private readonly slots = new Map<WorkerProcess, Map<number, Job>>()
  private readonly lastSlotOf = new WeakMap<WorkerProcess, number>()
  /** Callers that let a slot expire. They get no other until they answer, or each call would waste one. */
  private readonly frozen = new Set<Member>()
  private readonly waits = new Tally()
  private readonly runs = new Tally()
  private emptied: Deferred<void> | undefined
  private lastSlot = 0
  private arrivals = 0
  private running = 0
  private dropped = 0

  constructor(
    private readonly owner: PoolOwner,
    private readonly options: NonNullable<WorkerPlan['pool']>,
  ) {}

  join(caller: Member, request: ParamsOf<HostOps['queue']>): Promise<Slot> {
    if (this.refusal) throw copyOf(this.refusal)
    const { owner, line, options } = this
    const turn = { order: ++this.arrivals, group: `${caller.info.id} ${request.address}` }
    const job: Job = { ...request, ...turn, caller, granted: deferred(), since: owner.hub.core.clock.now() }
    // A slot that a starting process will have is as good as a free one.
    const freeSlots = owner.paused ? 0 : Math.max(0, owner.plan.max * options.concurrency - this.running)
    const victim = line.size >= options.max + freeSlots ? this.victimFor(job) : undefined
    line.add(job)
    caller.tickets.set(job.ticket, () => this.leave(job))
    if (victim) {
      this.dropped++
      const problem = `${this.labelOf(victim)} was dropped: the queue of ${quote(owner.place.name)} is full.`
      this.refuse(
        victim,
        new BusError('QUEUE_FULL', `${problem} Try again later, or raise queue.max from ${options.max}.`),
      )
    }
    owner.grow(Math.max(1, Math.ceil((line.size + this.running) / options.concurrency)))
    this.dispatch()
    return job.granted.promise
  }

  recheck(caller: Member, refusalOf: (address: Address, method: string) => BusError | undefined): void {
    for (const job of this.line.list()) {
      const refusal = job.caller === caller && refusalOf(job.address, job.method)
      if (refusal) this.refuse(job, refusal)
    }
  }

  /** Gives free slots to the calls whose turn it is. */
  dispatch(): void {
    while (!this.owner.paused && this.line.size > 0) {
      const free = [...this.owner.processes].filter(
        (process) => process.takesCalls && this.loadOf(process) < this.options.concurrency,
      )
      // The least busy, and of those the one that has rested longest.
      free.sort(
        (a, b) => this.loadOf(a) - this.loadOf(b) || (this.lastSlotOf.get(a) ?? 0) - (this.lastSlotOf.get(b) ?? 0),
      )
      if (free.length === 0) return this.foresee()
      if (!this.grantNext(free)) return
    }
  }

  loadOf(process: WorkerProcess): number {
    return this.slots.get(process)?.size ?? 0
  }

  get isEmpty(): boolean {
    return this.running === 0 && this.line.size === 0
  }

  /** The caller sends no `leave` where the worker ended the call, as it does at the deadline or for a changed grant. */
  overrun(process: WorkerProcess, slot: number): void {
    const job = this.slots.get(process)?.get(slot)
    if (job) this.leave(job)
  }

  done(process: WorkerProcess, { slot, used }: ParamsOf<HostOps['done']>): void {
    const job = this.slots.get(process)?.get(slot)
    if (!job) return
    if (used) this.runs.add(this.owner.hub.core.clock.now() - job.since)
    else if (!job.cancelGrace) void this.passOver(job.caller)
    this.free(job)
    this.replaceIfStuck(process)
    this.dispatch()
  }

  lose(process: WorkerProcess): void {
    for (const job of [...(this.slots.get(process)?.values() ?? [])]) this.free(job)
    this.slots.delete(process)
  }

  /** Fails what waits. */
  clear(reason: BusError): void {
    for (const job of this.line.list()) this.refuse(job, copyOf(reason))
  }

  /** Takes no new calls. Resolves once nothing waits or runs, or it has reopened. */
  close(refusal: BusError): Promise<void> {
    this.refusal = refusal
    this.emptied = deferred()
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

  private grantNext(free: WorkerProcess[]): boolean {
    const processFor = ({ address }: Job): WorkerProcess | undefined =>
      free.find(({ member }) => member.claims.get(address)?.up)
    const job = this.line.next((each) => !this.frozen.has(each.caller) && processFor(each) !== undefined)
    if (!job) return false
    const process = processFor(job) as WorkerProcess
    const now = this.owner.hub.core.clock.now()
    const { foreseen } = job
    // A worker turns away what waits for a slot below its last.
    const isAsForeseen = foreseen?.process === process && foreseen.slot > (this.lastSlotOf.get(process) ?? 0)
    const slot = isAsForeseen ? foreseen.slot : ++this.lastSlot
    this.line.delete(job)
    this.waits.add(now - job.since)
    job.since = now
    job.running = { process, slot }
    this.running++
    this.lastSlotOf.set(process, slot)
    entryOf(this.slots, process, () => new Map<number, Job>()).set(slot, job)
    process.member.tell('slot', { slot, caller: job.caller.info.id })
    job.granted.resolve({ peer: process.member.info.id, slot })
    return true
  }

  /** With every slot taken, guesses that the next call goes where a call has run longest. */
  private foresee(): void {
    const job = this.line.next(({ caller }) => !this.frozen.has(caller))
    if (!job || job.foreseen) return
    const sinceOf = (process: WorkerProcess): number => this.slots.get(process)?.values().next().value?.since ?? 0
    const [process] = [...this.owner.processes].filter((each) => each.isServing).sort((a, b) => sinceOf(a) - sinceOf(b))
    if (!process) return
    const slot = ++this.lastSlot
    job.foreseen = { process, slot }
    job.caller.tell('foresee', { ticket: job.ticket, slot: { peer: process.member.info.id, slot } })
  }

  private async passOver(caller: Member): Promise<void> {
    if (this.frozen.has(caller)) return
    this.frozen.add(caller)
    await caller.ask('ping', undefined).catch(noop)
    this.frozen.delete(caller)
    this.dispatch()
  }

  private victimFor(arriving: Job): Job {
    const { core } = this.owner.hub
    const { whenFull } = this.options
    const { line } = this
    let choice: unknown = whenFull
    if (typeof whenFull === 'function') {
      const jobs = new Map<unknown, Job>()
      const describe = (job: Job): QueuedCall => {
        const { caller, priority, since } = job
        const call = { name: this.labelOf(job), peer: caller.info, priority, waitedMs: core.clock.now() - since }
        jobs.set(call, job)
        return call
      }
      try {
        choice = whenFull(describe(arriving), line.list().map(describe))
      } catch (error) {
        core.report.error(`whenFull of ${quote(this.owner.place.name)} threw:`, error)
      }
      if (jobs.has(choice)) return jobs.get(choice) as Job
    }
    return (choice === 'drop-oldest' ? line.first : choice === 'drop-newest' ? line.last : undefined) ?? arriving
  }

  private refuse(job: Job, error: BusError): void {
    this.line.delete(job)
    job.caller.tickets.delete(job.ticket)
    job.granted.reject(error)
    this.checkEmpty()
  }

  private leave(job: Job): void {
    if (!job.running) return this.refuse(job, new BusError('CANCELLED', 'The call left the queue.'))
    if (job.cancelGrace) return
    const { process, slot } = job.running
    const { clock, limits } = this.owner.hub.core
    process.member.tell('revoke', { slot })
    job.cancelGrace = clock.after(limits.cancelGraceMs, () => {
      job.stuck = true
      // A call beside it has a deadline. A stream has none, and could keep the process out of service for ever.
      void process.ended.then(clock.after(limits.drainMs, () => process.member.tell('endStreams', undefined)))
      this.replaceIfStuck(process)
    })
  }

  /** Calls that share the process with a stuck one get to finish first. */
  private replaceIfStuck(process: WorkerProcess): void {
    const jobs = [...(this.slots.get(process)?.values() ?? [])]
    const stuck = jobs.find((job) => job.stuck)
    if (!stuck) {
      if (jobs.length === 0 && process.member.retired) void process.leave('replaced', 0)
      return
    }
    const { hub, place } = this.owner
    if (jobs.some((job) => !job.stuck)) return hub.retire(process.member)
    const problem = `${this.labelOf(stuck)} ran on past limits.cancelGraceMs after it was cancelled`
    hub.core.report.warn(`${problem}, so a process of ${quote(place.name)} is replaced. Have it watch call.signal.`)
    void process.leave('replaced', 0)
  }

  private free(job: Job): void {
    const { process, slot } = job.running as NonNullable<Job['running']>
    this.slots.get(process)?.delete(slot)
    this.running--
    job.cancelGrace?.()
    job.caller.tickets.delete(job.ticket)
    this.checkEmpty()
  }

  private labelOf({ address, method }: Job): string {
    return this.owner.hub.directory.labelOf(address, method)
  }

  private checkEmpty(): void {
    if (this.isEmpty) this.emptied?.resolve()
  }
}
