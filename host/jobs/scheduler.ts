import { noop } from '../../shared/base/async.js'
import { BusError, quote } from '../../shared/base/bus-error.js'
import type { Address } from '../../shared/contract/address.js'
import { hasEnded } from '../../shared/contract/job.js'
import type { JobHostOps, JobPlan, RunChange } from '../../shared/features/jobs/operations.js'
import { titleOf } from '../../shared/features/jobs/run-values.js'
import type { ParamsOf } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import type { Directory } from '../directory/directory.js'
import type { PeerGroup, PeerSession, Queue, ServiceEntry, SlotClaim, SlotLease } from '../state/records.js'
import type { JobScope } from '../state/run-backend.js'
import type { HostStatus } from '../state/status.js'
import { chargeCrash } from './crashes.js'
import type { Checkpoint, HostRun } from './run.js'
import type { Budget } from './table.js'
import { RunTable, type TableListener } from './table.js'
import type { RunWriter } from './writer.js'

export interface SchedulerDeps {
  readonly env: Environment
  readonly status: Pick<HostStatus, 'stopped'>
  readonly directory: Pick<Directory, 'at'>
  readonly writer: RunWriter
  /** Every job's attempts, by number. */
  readonly attempts: Map<number, HostAttempt>
  nextAttempt(): number
}

/** One process's service, as one of its jobs sees it. */
export interface JobServer {
  readonly scheduler: Scheduler
  readonly session: PeerSession
  readonly handle: number
  isStopping: boolean
}

/** One call of a handler. It holds its run's id until the handler has returned, or its process has ended. */
export interface HostAttempt {
  readonly number: number
  readonly run: HostRun
  readonly server: JobServer
  readonly lease: SlotLease | undefined
  readonly beganAt: number
  /** Its process has been told of it. */
  isSent: boolean
  /** Its service is stopping, so its process's end is no crash. */
  isInterrupted: boolean
  /** It has outlasted its trial. */
  isCleared: boolean
  cancelGrace?: () => void
}

/** Decides when and where the runs of one job go, and what becomes of them when a process goes. */
export class Scheduler implements TableListener, SlotClaim {
  readonly table: RunTable
  /** Those that have a replica. */
  readonly servers = new Set<JobServer>()
  private queue = new Set<HostRun>()
  /** By id. */
  private readonly attempts = new Map<string, HostAttempt>()
  /** The attempts that count towards `concurrency`. One that ignores its signal does so for `limits.cancelGraceMs`. */
  private readonly counted = new Set<HostAttempt>()
  private trial: { readonly attempt: HostAttempt; readonly cancel: () => void } | undefined
  private pool: Queue | undefined
  private isDispatching = false
  private isUnsorted = false

  constructor(
    private readonly deps: SchedulerDeps,
    scope: JobScope,
    readonly address: Address,
    /** Who serves it, or last did. */
    public group: PeerGroup,
    public plan: JobPlan,
    budget: Budget,
  ) {
    this.table = new RunTable(deps.env, budget, deps.writer, scope, this)
  }

  get method(): string {
    return this.table.scope.member
  }

  onChange(change: RunChange, whole: RunChange = change): void {
    for (const { session, handle } of this.servers)
      session.tell('runChanges', { handle, changes: [session.link.local ? whole : change] })
  }

  onQueued(run: HostRun): void {
    this.queue.add(run)
    this.dispatch()
  }

  onEnding(run: HostRun, reason: BusError): void {
    const attempt = this.attempts.get(run.id)
    this.queue.delete(run)
    if (attempt?.run === run) this.abort(attempt, reason)
  }

  /** Begins the runs whose turn it is, or gets them a process. */
  dispatch(): void {
    if (this.isDispatching || this.deps.status.stopped) return
    this.isDispatching = true
    try {
      this.beginWhatCan()
    } finally {
      this.isDispatching = false
    }
  }

  /** Queues the runs that were read from disk. */
  restore(runs: HostRun[]): void {
    const crashed = runs.filter(({ status }) => status === 'running')
    for (const run of runs) if (run.status === 'queued') this.queue.add(run)
    for (const run of crashed) this.afterCrash(run, 'the app', crashed.length === 1, 0)
  }

  /** The handler has returned. */
  finish(attempt: HostAttempt, end: ParamsOf<JobHostOps['finishRun']>['end']): void {
    const { run } = attempt
    this.release(attempt)
    if (end) this.table.end(run, end.status, end.outcome)
    else this.afterStop(attempt)
    this.dispatch()
  }

  /** The attempt's service is stopping. A durable run stays with its handler until that returns. */
  interrupt(attempt: HostAttempt): void {
    const { run, server } = attempt
    if (attempt.isInterrupted) return
    attempt.isInterrupted = true
    const reason = this.gone(run, `was stopped, along with its service in ${quote(server.session.info.name)}.`)
    if (!run.checkpoint) return this.table.fail(run, reason)
    // From now on, finding it on disk says nothing of a crash.
    if (!run.ending) this.table.save(run, { status: 'queued', resumed: run.resumed || attempt.isSent }, true, noop)
    this.abort(attempt, reason)
  }

  /** The attempt's process has left the bus. `isOver` resolves once it can't be running any more. */
  lose(attempt: HostAttempt, isOnlySuspect: boolean, isOver: Promise<void> | undefined): void {
    const { run, server } = attempt
    const place = quote(server.session.info.name)
    if (!run.checkpoint) this.table.fail(run, this.gone(run, `was in ${place}, which has crashed or closed.`))
    else if (!isSuspect(attempt)) this.afterStop(attempt)
    else this.afterCrash(run, place, isOnlySuspect, this.deps.env.clock.now() - attempt.beganAt)
    this.release(attempt)
    if (!isOver) return
    this.attempts.set(run.id, attempt)
    void isOver.then(() => {
      this.attempts.delete(run.id)
      this.dispatch()
    })
  }

  close(): void {
    this.pool?.claims.delete(this)
    for (const attempt of [...this.attempts.values()]) this.release(attempt)
    this.table.close()
  }

  private get entry(): ServiceEntry | undefined {
    return this.deps.directory.at(this.address).find(({ group, failure }) => group === this.group && !failure)
  }

  private beginWhatCan(): void {
    this.pool?.claims.delete(this)
    if (this.queue.size === 0) return
    const { entry } = this
    if (!entry) return this.failQueued()
    const { supervisor } = entry
    this.sortQueue()
    this.pool = supervisor?.pool
    if (this.servers.size === 0) supervisor?.wake()
    for (const run of this.queue) {
      const room = this.plan.concurrency - this.counted.size
      if (this.trial || room <= 0 || supervisor?.paused) return
      if (!run.isChecked || this.attempts.has(run.id)) continue
      const open = [...this.servers].filter(({ isStopping }) => !isStopping)
      const servers = entry.servers.flatMap((session) => open.filter((each) => each.session === session))
      const sessions = servers.map(({ session }) => session)
      const lease = this.pool?.lease(this, sessions, Math.min(room, this.queue.size))
      const server = this.pool ? servers.find(({ session }) => session === lease?.session) : servers[0]
      if (!server) return supervisor?.wake()
      this.begin(run, server, lease)
    }
  }

  /** Runs that come back go ahead of later ones, and the shortest trial goes first. */
  private sortQueue(): void {
    if (!this.isUnsorted) return
    this.isUnsorted = false
    const rank = ({ trialMs }: HostRun): number => trialMs ?? Number.MAX_VALUE
    this.queue = new Set([...this.queue].sort((a, b) => rank(a) - rank(b) || a.serial - b.serial))
  }

  /** Nobody serves the job, and nobody is expected to. A durable run waits until somebody does. */
  private failQueued(): void {
    for (const run of [...this.queue]) {
      if (!run.checkpoint) this.table.fail(run, this.gone(run, 'was still queued when its service stopped.'))
    }
  }

  private begin(run: HostRun, server: JobServer, lease: SlotLease | undefined): void {
    const { env, attempts } = this.deps
    const { session, handle } = server
    const number = this.deps.nextAttempt()
    const flags = { isSent: false, isInterrupted: false, isCleared: false }
    const attempt: HostAttempt = { number, run, server, lease, beganAt: env.clock.now(), ...flags }
    this.queue.delete(run)
    this.attempts.set(run.id, attempt)
    attempts.set(number, attempt)
    this.counted.add(attempt)
    session.runningJobs++
    if (lease) lease.onClosing = (): void => this.interrupt(attempt)
    if (run.trialMs !== undefined)
      this.trial = { attempt, cancel: env.clock.after(run.trialMs, () => this.clear(attempt)) }
    this.table.setStatus(run, 'running')
    const send = (): void => {
      if (!attempts.has(number)) return
      const { id, resumed, isRestarted } = run
      attempt.isSent = true
      session.tell('beginRun', { handle, attempt: number, id, resumed, isRestarted })
    }
    // A run that crashes the app must be found `running` at the next launch. On a full disk it runs all the same.
    if (run.checkpoint) this.table.save(run, { resumed: true }, true, send)
    else send()
  }

  private clear(attempt: HostAttempt): void {
    attempt.isCleared = true
    this.trial = undefined
    this.dispatch()
  }

  private abort(attempt: HostAttempt, { code, message }: BusError): void {
    const { clock, limits, report } = this.deps.env
    const { run, server, number } = attempt
    if (!this.deps.attempts.has(number) || server.session.link.closed) return
    if (!attempt.isSent) return this.finish(attempt, undefined)
    attempt.lease?.overrun()
    attempt.cancelGrace ??= clock.after(limits.cancelGraceMs, () => {
      const problem = `${titleOf(this.table.name, run.id)} was told to stop, and runs on past limits.cancelGraceMs.`
      if (!attempt.lease) report.warn(`${problem} Its id can't run again until it returns. Have it watch job.signal.`)
      this.uncount(attempt)
      this.dispatch()
    })
    server.session.tell('abortRun', { attempt: number, code, message })
  }

  private uncount(attempt: HostAttempt): void {
    if (this.counted.delete(attempt)) attempt.server.session.runningJobs--
    if (this.trial?.attempt !== attempt) return
    this.trial.cancel()
    this.trial = undefined
  }

  private release(attempt: HostAttempt): void {
    const { isDispatching } = this
    this.deps.attempts.delete(attempt.number)
    this.attempts.delete(attempt.run.id)
    attempt.cancelGrace?.()
    this.uncount(attempt)
    // The pool offers the slot at once, and the queue is not ready for that.
    this.isDispatching = true
    attempt.lease?.release()
    this.isDispatching = isDispatching
  }

  private afterStop({ run, isSent }: HostAttempt): void {
    if (run.ending || hasEnded(run)) return
    if (!run.checkpoint) return this.table.fail(run, this.gone(run, 'was stopped, along with its service.'))
    this.requeue(run, isSent)
  }

  private afterCrash(run: HostRun, place: string, isOnlySuspect: boolean, ranMs: number): void {
    const { maxCrashes } = this.plan
    if (!chargeCrash(run, maxCrashes, isOnlySuspect, ranMs)) return this.requeue(run, true)
    const problem = `has been through ${run.crashes} crashes of ${place}, so it is not resumed again.`
    this.rewind(run)
    this.table.fail(run, this.gone(run, `${problem} Its maxCrashes is ${maxCrashes}.`))
  }

  private requeue(run: HostRun, hasRun: boolean): void {
    run.resumed ||= hasRun
    run.isRestarted ||= hasRun
    this.rewind(run)
    this.table.setStatus(run, 'queued')
    this.table.save(run, {}, true, noop)
    this.queue.add(run)
    this.isUnsorted = true
  }

  private rewind(run: HostRun): void {
    const { state } = run.checkpoint as Checkpoint
    if (state !== run.state) this.table.update(run, state)
  }

  /** `data.run` tells a caller that awaits the result that this is the run's own error. */
  private gone({ id }: HostRun, what: string): BusError {
    return new BusError('PEER_GONE', `${titleOf(this.table.name, id)} ${what}`, { data: { run: id } })
  }
}

/** Whether it may be why its process has gone. */
export function isSuspect({ isSent, isInterrupted, isCleared, run }: HostAttempt): boolean {
  return isSent && !isInterrupted && !isCleared && !run.ending
}
