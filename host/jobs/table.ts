import { deferred, noop } from '../../shared/base/async.js'
import { BusError } from '../../shared/base/bus-error.js'
import { hasEnded, type RunStatus } from '../../shared/contract/job.js'
import type { JobHostOps, RunChange, StateChange } from '../../shared/features/jobs/operations.js'
import { titleOf } from '../../shared/features/jobs/run-values.js'
import type { ParamsOf } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import type { Limits } from '../../shared/protocol/limits.js'
import { encodeValue } from '../../shared/values/tagged-json.js'
import type { JobScope, StoredProgress } from '../state/run-backend.js'
import { Checkpoint, HostRun, type Sized } from './run.js'
import type { RunWriter } from './writer.js'

export type StartParams = Omit<ParamsOf<JobHostOps['startRun']>, 'state'> & { readonly state: Sized | undefined }

/** Who acts on what a table holds. */
export interface TableListener {
  /** `whole` is a change of state as the new value, for a replica in this process. */
  onChange(change: RunChange, whole?: RunChange): void
  onQueued(run: HostRun): void
  /** The run's end has been decided, and is shown now or after a commit. */
  onEnding(run: HostRun, reason: BusError): void
}

/** What a table may hold. A page says what its jobs are, so all of a window's share one. */
export interface Budget {
  readonly limits: Pick<Limits, 'maxRuns' | 'maxRunBytes' | 'keepRunsMs'>
  bytes: number
}

/** The runs of one job, with their limits and their storage. It knows nothing of processes. */
export class RunTable {
  readonly runs = new Map<string, HostRun>()
  /** As its author spelled it. */
  name: string
  private lastSerial = 0
  /** The ids whose start or removal awaits a commit. */
  private readonly committing = new Map<string, Promise<unknown>>()
  /** Ended runs that aren't durable, in the order in which they expire, each with its time. */
  private readonly expiries = new Map<HostRun, number>()
  private cancelExpiry: (() => void) | undefined

  constructor(
    private readonly env: Environment,
    private readonly budget: Budget,
    private readonly writer: RunWriter,
    readonly scope: JobScope,
    private readonly listener: TableListener,
  ) {
    this.name = `${scope.namespace}.${scope.member}`
  }

  nextSerial(): number {
    return ++this.lastSerial
  }

  /** Resolves to `false` if the id is not as the caller saw it. */
  async start({ id, input, starter, replaces, state }: StartParams, isDurable: boolean): Promise<boolean> {
    while (this.committing.has(id)) await this.committing.get(id)
    const old = this.runs.get(id)
    if (old?.serial !== replaces || (old && !hasEnded(old)) || !(state ?? old)) return false
    const first = state ?? (old as HostRun).state
    const run = new HostRun(id, this.nextSerial(), this.env.clock.wallTime(), input, starter, first)
    run.resumed = !state
    const { maxRuns } = this.budget.limits
    if (!old && this.runs.size + this.committing.size >= maxRuns) throw this.overloaded('maxRuns', 'number')
    const refusal = this.refusalOf(run.bytes - (old?.countedBytes ?? 0))
    if (refusal) throw refusal
    this.count(run)
    const add = (): void => {
      const replaced = this.runs.get(id)
      if (replaced) this.forget(replaced)
      this.runs.set(id, run)
      this.listener.onChange({ type: 'put', id, record: run.record })
      this.listener.onQueued(run)
    }
    if (isDurable) run.checkpoint = new Checkpoint(first)
    const { startedAt } = run
    const write = isDurable ? { start: { startedAt, input, starter }, progress: run.progress() } : undefined
    if (write || old?.checkpoint) await this.commit(id, write, add, () => this.uncount(run))
    else add()
    return true
  }

  /** Rejects if a durable run's end could not be stored, though the run has stopped. */
  async cancel(id: string, serial: number): Promise<boolean> {
    const run = this.runs.get(id)
    if (run?.serial !== serial) return false
    const isNews = !run.ending && !hasEnded(run)
    this.end(run, 'cancelled')
    const failure = await run.ending
    if (failure && isNews) throw failure
    return true
  }

  async remove(id: string, serial: number): Promise<boolean> {
    while (this.committing.has(id)) await this.committing.get(id)
    const run = this.runs.get(id)
    if (run?.serial !== serial) return false
    const drop = (): void => {
      run.checkpoint = undefined
      this.end(run, 'cancelled')
      this.drop(run)
    }
    if (run.checkpoint) await this.commit(id, undefined, drop, noop)
    else drop()
    return true
  }

  /** Takes a running run's new state. One that takes the table past its limit fails the run. */
  update(run: HostRun, state: Sized, change?: StateChange): void {
    const refusal = this.refusalOf(state.bytes - run.state.bytes)
    if (refusal && change) return this.fail(run, refusal)
    const { id } = run
    run.state = state
    this.count(run)
    const whole: RunChange = { type: 'state', id, change: { value: state.value } }
    this.listener.onChange(change ? { type: 'state', id, change } : whole, whole)
  }

  /** Resolves once the run would go on from its present state. `isStopping` says that its service is. */
  saveCheckpoint(run: HostRun, isStopping: boolean): Promise<void> | undefined {
    if (!run.checkpoint) return undefined
    const checkpoint = new Checkpoint(run.state)
    const saved = deferred()
    run.lastSaved ??= run.checkpoint
    // At once, since a later write in the same commit would otherwise put the old one back.
    run.checkpoint = checkpoint
    this.save(run, { status: isStopping ? 'queued' : 'running', resumed: true }, false, (error) => {
      if (!error) run.lastSaved = checkpoint
      else if (run.checkpoint === checkpoint && !run.ending) run.checkpoint = run.lastSaved
      return error ? saved.reject(error) : saved.resolve()
    })
    return saved.promise
  }

  /** Writes a durable run's progress. */
  save(run: HostRun, changes: Partial<StoredProgress>, isOwed: boolean, done: (error?: BusError) => void): void {
    this.writer.add({ scope: this.scope, id: run.id, progress: run.progress(changes) }, done, isOwed)
  }

  setStatus(run: HostRun, status: RunStatus, outcome?: string): void {
    Object.assign(run, { status, outcome })
    if (this.runs.get(run.id) !== run) return
    this.count(run)
    this.listener.onChange({ type: 'status', id: run.id, status, outcome })
  }

  fail(run: HostRun, error: BusError): void {
    this.end(run, 'failed', encodeValue(error), error)
  }

  /** Only a run's first end counts. `reason` is what its handler is told, if that still runs. */
  end(run: HostRun, status: 'done' | 'failed' | 'cancelled', outcome?: string, reason?: BusError): void {
    if (run.ending || hasEnded(run)) return
    const refusal = !reason && outcome !== undefined && this.refusalOf(outcome.length)
    if (refusal) return this.fail(run, refusal)
    const shown = deferred<Error | undefined>()
    run.ending = shown.promise
    const show = (error?: Error): void => {
      this.setStatus(run, status, outcome)
      shown.resolve(error)
    }
    const { checkpoint } = run
    if (checkpoint) {
      if (checkpoint.state !== run.state) run.checkpoint = new Checkpoint(run.state)
      this.save(run, { status, outcome }, true, show)
    } else {
      show()
      this.expireLater(run)
    }
    this.listener.onEnding(run, reason ?? new BusError('CANCELLED', `${titleOf(this.name, run.id)} was cancelled.`))
  }

  /** Brings the table's total up to date with the run. */
  count(run: HostRun): void {
    this.budget.bytes += run.bytes - run.countedBytes
    run.countedBytes = run.bytes
  }

  close(): void {
    this.cancelExpiry?.()
    this.cancelExpiry = noop
  }

  /** Does `apply` only once the write is on disk. Without `write`, the id's row is deleted. */
  private commit(id: string, write: object | undefined, apply: () => void, undo: () => void): Promise<void> {
    const done = deferred()
    this.committing.set(id, done.promise.catch(noop))
    this.writer.add({ scope: this.scope, id, ...write }, (error) => {
      this.committing.delete(id)
      if (error) undo()
      else apply()
      return error ? done.reject(error) : done.resolve()
    })
    return done.promise
  }

  private uncount(run: HostRun): void {
    this.budget.bytes -= run.countedBytes
    run.countedBytes = 0
  }

  private forget(run: HostRun): void {
    this.uncount(run)
    this.runs.delete(run.id)
    this.expiries.delete(run)
  }

  private drop(run: HostRun): void {
    this.forget(run)
    this.listener.onChange({ type: 'remove', id: run.id })
  }

  private expireLater(run: HostRun): void {
    const { clock } = this.env
    const { limits } = this.budget
    this.expiries.set(run, clock.now() + limits.keepRunsMs)
    this.cancelExpiry ??= clock.after(limits.keepRunsMs, () => this.expire())
  }

  private expire(): void {
    const { clock } = this.env
    this.cancelExpiry = undefined
    for (const [run, dueAt] of this.expiries) {
      if (dueAt <= clock.now()) this.drop(run)
      else {
        this.cancelExpiry = clock.after(dueAt - clock.now(), () => this.expire())
        return
      }
    }
  }

  private refusalOf(moreBytes: number): BusError | undefined {
    const isOver = moreBytes > 0 && this.budget.bytes + moreBytes > this.budget.limits.maxRunBytes
    return isOver ? this.overloaded('maxRunBytes', 'size') : undefined
  }

  private overloaded(limit: 'maxRuns' | 'maxRunBytes', what: string): BusError {
    const value = this.budget.limits[limit]
    const problem = `The ${what} of the runs of ${this.name} is past the limit of ${value}.`
    return new BusError('OVERLOADED', `${problem} Remove runs that have ended, or raise limits.${limit}.`, {
      data: { limit, value },
    })
  }
}
