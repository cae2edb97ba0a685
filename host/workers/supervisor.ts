import { type Deferred, deferred, noop } from '../../shared/base/async.js'
import { BusError, quote } from '../../shared/base/bus-error.js'
import type { Address } from '../../shared/contract/address.js'
import { WorkerEmitter } from '../../shared/features/pool/emitter.js'
import type { ProcessStats, WorkerExit, WorkerState, WorkerStats } from '../../shared/features/pool/handle.js'
import type { Packed } from '../../shared/values/pack.js'
import type { Directory } from '../directory/directory.js'
import { copyOf } from '../directory/resolve.js'
import type { Sessions } from '../sessions/sessions.js'
import type { GroupSupervisor, PeerGroup, PeerSession } from '../state/records.js'
import type { WorkerPlan } from './api/options.js'
import type { FunctionOptions, FunctionsClient, Launch, Worker } from './api/worker.js'
import type { FunctionsDeps } from './functions.js'
import { PlainFunctionsRoute } from './functions.js'
import type { WorkerHome } from './home.js'
import { Pool, type PoolOwner } from './pool/pool.js'
import { type ProcessDeps, type ProcessOwner, WorkerProcess } from './process.js'

const NO_TIME = Object.freeze({ mean: 0, max: 0 })
const NO_QUEUE = { queued: 0, running: 0, completed: 0, dropped: 0, waitMs: NO_TIME, runMs: NO_TIME }

export interface SupervisorDeps extends ProcessDeps, FunctionsDeps {
  readonly directory: Directory
  readonly sessions: Sessions
}

export interface WorkerDefinition {
  readonly name: string
  readonly plan: WorkerPlan
  readonly args: Packed
  readonly launch: Launch
  createHome(supervisor: GroupSupervisor): WorkerHome
  /** It is being restarted, maybe after it had ended and been forgotten. */
  onRestart(): void
  /** The figures of its pool may have changed. */
  onPoolChange?(): void
}

/**
 * Keeps a worker at the number of processes that it should have.
 *
 *     open → stopping → stopped
 *     open → failed
 *
 * `restart` leads back to `open` from any phase. A process that ends is replaced only while it is `open` or `stopping`.
 */
export class Supervisor extends WorkerEmitter implements Worker, GroupSupervisor, ProcessOwner, PoolOwner {
  readonly name: string
  readonly home: WorkerHome
  readonly group: PeerGroup
  readonly plan: WorkerPlan
  readonly args: Packed
  readonly launch: Launch
  readonly processes = new Set<WorkerProcess>()
  readonly pool: Pool | undefined
  readonly everServed = new Set<Address>()
  paused = false
  /** In development, until it is next ready: if it can't start, it waits for a `restart` with new code, as do its callers. */
  mayBeFixed = false
  awaitsFix = false
  private hasEverBeenReady = false
  private phase: 'open' | 'stopping' | 'stopped' | 'failed' = 'open'
  private plainFunctions: PlainFunctionsRoute | undefined
  private target = 0
  private awakeUntil = 0
  private readiness: Deferred<void> = deferred()
  /** It has been ready since the last `spawn` or `restart`, so a failure to start is a crash and not a mistake. */
  private proven = false
  /** No process has come up since a crash or `restart`. */
  private isRestarting = false
  private crashTimes: number[] = []
  private restarts = 0
  /** Processes of a pool that crashed with `restart` off. */
  private lostForGood = 0
  private cancelBackoff: (() => void) | undefined
  private stopping: Promise<void> | undefined

  constructor(
    private readonly deps: SupervisorDeps,
    private readonly definition: WorkerDefinition,
  ) {
    const { name, plan, args, launch } = definition
    super((error) => deps.env.report.error(`A listener of ${quote(name)} threw:`, error))
    this.name = name
    this.home = definition.createHome(this)
    this.group = this.home.group
    this.plan = plan
    this.args = args
    this.launch = launch
    this.pool = plan.pool && new Pool(deps, this, plan.pool)
    this.addToDirectory()
  }

  get failure(): BusError | undefined {
    return this.home.failure
  }

  get isServing(): boolean {
    return [...this.processes].some(({ isServing }) => isServing)
  }

  get isInstance(): boolean {
    return this.plan.isInstance
  }

  get wasStopped(): boolean {
    return this.phase === 'stopped'
  }

  get isAsleep(): boolean {
    return this.target === 0
  }

  get isBooting(): boolean {
    return !this.proven && [...this.processes].some(({ hasBooted }) => !hasBooted)
  }

  get ready(): Promise<void> {
    this.startIfEager()
    return this.readiness.promise
  }

  get pids(): number[] {
    return this.processStats().map(({ pid }) => pid)
  }

  stop(options?: { drainMs?: number }): Promise<void> {
    this.stopping ??= this.drainAndStop(options?.drainMs ?? this.deps.env.limits.drainMs)
    return this.stopping
  }

  kill(): Promise<void> {
    return this.killWith(this.gone('was killed'))
  }

  async killWith(reason: BusError): Promise<void> {
    this.end('stopped', reason)
    await Promise.all([...this.processes].map((process) => process.kill('killed')))
  }

  async restart(options?: { drainMs?: number }): Promise<void> {
    this.addToDirectory()
    this.definition.onRestart()
    this.stopping = undefined
    this.phase = 'open'
    this.proven = false
    this.isRestarting = this.target > 0 || this.processes.size > 0
    this.crashTimes = []
    this.lostForGood = 0
    this.endBackoff()
    const earlier = this.readiness
    const next = deferred()
    this.readiness = next
    next.promise.then(earlier.resolve, earlier.reject)
    this.pool?.reopen()
    this.home.setFailure(undefined)
    for (const process of [...this.processes]) {
      process.isSuperseded = true
      void process.leave('restarted', options?.drainMs ?? this.deps.env.limits.drainMs)
    }
    this.grow(1)
    await next.promise
  }

  pause(): Promise<void> {
    return this.setPaused(true)
  }

  resume(): Promise<void> {
    return this.setPaused(false)
  }

  async ping(options?: { timeoutMs?: number }): Promise<number> {
    const { clock, limits } = this.deps.env
    const timeoutMs = options?.timeoutMs ?? limits.timeoutMs
    const dueAt = clock.now() + timeoutMs
    const late = (): BusError =>
      new BusError('TIMEOUT', `The worker ${quote(this.name)} did not answer a ping in ${timeoutMs} ms.`)
    const present = (): PeerSession[] =>
      [...this.processes].map(({ session }) => session).filter(({ retired }) => !retired)
    this.startIfEager()
    while (present().length === 0) {
      if (this.target === 0) throw this.failure ? copyOf(this.failure) : this.gone('is asleep')
      const change = deferred()
      const unlisten = this.deps.status.changes.add(change.resolve)
      if (!(await clock.within(dueAt - clock.now(), change.promise).finally(unlisten))) throw late()
    }
    const sentAt = clock.now()
    const answers = Promise.all(present().map((session) => session.ask('ping', undefined)))
    if (!(await clock.within(dueAt - sentAt, answers))) throw late()
    await answers
    return clock.now() - sentAt
  }

  stats(): WorkerStats {
    return {
      state: this.state,
      processes: this.processStats(),
      restarts: this.restarts,
      ...(this.pool?.stats() ?? NO_QUEUE),
    }
  }

  functions<F>(options?: FunctionOptions): FunctionsClient<F> {
    this.plainFunctions ??= new PlainFunctionsRoute(this.deps, this)
    return this.plainFunctions.client(options) as FunctionsClient<F>
  }

  wake(): void {
    this.grow(1)
    for (const process of this.processes) process.wasCalledFor ||= !process.wasReady
  }

  keepAwake(): void {
    this.awakeUntil = this.deps.env.clock.now() + this.plan.idleMs
  }

  grow(processes: number): void {
    if (this.phase !== 'open') return
    const { min, max } = this.plan
    this.target = Math.min(max, Math.max(this.target, min, processes))
    this.fill()
  }

  onReady(): void {
    this.hasEverBeenReady = true
    this.isRestarting = false
    this.checkReady()
    this.plainFunctions?.expect()
    this.pool?.dispatch()
    this.deps.status.changed()
  }

  onIdle(process: WorkerProcess, subscribed: boolean): void {
    const floor = Math.max(this.plan.floor, subscribed || this.deps.env.clock.now() < this.awakeUntil ? 1 : 0)
    if (this.phase !== 'open' || this.paused || this.target <= floor || this.pool?.loadOf(process)) return
    this.target--
    void process.leave('idle', this.deps.env.limits.drainMs)
  }

  onPoolChange(): void {
    this.definition.onPoolChange?.()
  }

  onError(error: Error): void {
    this.emit('error', error)
  }

  onExit(process: WorkerProcess, exit: WorkerExit): void {
    this.processes.delete(process)
    if (exit.error && this.isLive && !process.isSuperseded) this.onCrash(process, exit.error as BusError)
    this.fill()
    this.deps.status.changed()
    this.emit('exit', exit)
  }

  /** Whether it replaces a process that ends. A pool that is stopping still has its queue to finish. */
  private get isLive(): boolean {
    return (this.phase === 'open' || this.phase === 'stopping') && !this.deps.status.stopped
  }

  private get wanted(): number {
    return Math.min(this.target, this.plan.max - this.lostForGood)
  }

  private get state(): WorkerState {
    if (this.phase !== 'open') return this.phase
    if (this.paused) return 'paused'
    if (this.target === 0) return 'asleep'
    if (this.isServing) return 'running'
    return this.isRestarting ? 'restarting' : 'starting'
  }

  private processStats(): ProcessStats[] {
    return [...this.processes].flatMap((process): ProcessStats | [] => {
      const { pid, session, wasReady } = process
      if (pid === undefined || session.link.closed) return []
      return {
        pid,
        state: session.retired ? 'leaving' : wasReady ? 'serving' : 'starting',
        running: this.pool?.loadOf(process) ?? 0,
      }
    })
  }

  /** Whoever waits for it before `host.start()` must not wait for ever. */
  private startIfEager(): void {
    if (!this.plan.lazy && !this.proven) this.grow(1)
  }

  private checkReady(): void {
    const serving = [...this.processes].filter(({ isServing }) => isServing)
    if (serving.length < Math.max(1, Math.min(this.plan.min, this.wanted))) return
    this.proven = true
    this.mayBeFixed = false
    this.readiness.resolve()
  }

  private gone(what: string): BusError {
    return new BusError('PEER_GONE', `The worker ${quote(this.name)} ${what}.`)
  }

  /** Throws if its name, or one that it serves, has gone to another. */
  private addToDirectory(): void {
    this.home.enter(this.plan.serves)
    this.plainFunctions?.expect()
  }

  /** A process that is leaving still counts, so that its successor never meets it in a file or a port. */
  private fill(): void {
    if (!this.isLive || this.cancelBackoff) return
    while (this.processes.size < this.wanted) this.processes.add(new WorkerProcess(this.deps, this))
  }

  private onCrash(process: WorkerProcess, error: BusError): void {
    const { clock, report } = this.deps.env
    const { max, withinMs, delayMs, maxDelayMs } = this.plan.restart
    if (process.cannotServe && this.proven) this.readiness = deferred()
    // An entry that has worked before is not to blame for a kill.
    const isFailedStart = !this.proven && !process.wasReady && !(process.wasKilled && this.hasEverBeenReady)
    if (isFailedStart || process.cannotServe) return this.fail(error)
    const now = clock.now()
    this.crashTimes = [...this.crashTimes.filter((time) => now - time < withinMs), now]
    // Each process of a pool may crash once for one cause.
    const rounds = Math.ceil(this.crashTimes.length / Math.max(1, this.target))
    if (max === 0) {
      report.error(error.message)
      if (++this.lostForGood >= this.plan.max) this.end('failed', error)
      return this.checkReady()
    }
    if (rounds > max) {
      const problem = `crashed ${this.crashTimes.length} times within ${withinMs} ms, so it is not restarted again`
      return this.fail(
        new BusError('PEER_GONE', `${this.gone(problem).message} The last time: ${error.message}`, { cause: error }),
      )
    }
    const waitMs = Math.min(maxDelayMs, delayMs * 2 ** (rounds - 1))
    report.warn(`${error.message} It restarts in ${waitMs} ms.`)
    this.restarts++
    this.isRestarting = true
    this.cancelBackoff ??= clock.after(waitMs, () => {
      this.endBackoff()
      this.fill()
    })
  }

  private endBackoff(): void {
    this.cancelBackoff?.()
    this.cancelBackoff = undefined
  }

  private fail(error: BusError): void {
    this.deps.env.report.error(error)
    if (this.mayBeFixed) this.awaitFix(error)
    else this.end('failed', error)
    for (const process of [...this.processes]) void process.leave('stopped', this.deps.env.limits.drainMs)
    this.onError(error)
  }

  private awaitFix(error: BusError): void {
    this.endBackoff()
    this.awaitsFix = true
    this.cancelBackoff = (): void => {
      this.awaitsFix = false
    }
    this.readiness.reject(copyOf(error))
    this.deps.env.report.warn(`The worker ${quote(this.name)} starts again when its code changes. Calls wait for it.`)
  }

  private end(phase: 'stopped' | 'failed', reason: BusError): void {
    this.phase = phase
    this.target = 0
    this.endBackoff()
    this.pool?.clear(reason)
    this.home.setFailure(reason)
    this.readiness.reject(copyOf(reason))
  }

  private async drainAndStop(drainMs: number): Promise<void> {
    const { clock } = this.deps.env
    const reason = this.gone('has stopped')
    const dueAt = clock.now() + drainMs
    const { pool, readiness } = this
    if (this.phase === 'open' && pool && !pool.isEmpty && !this.paused) {
      this.phase = 'stopping'
      readiness.reject(reason)
      const exits = [...this.processes].map(({ ended }) => ended)
      await clock.within(drainMs, pool.close(reason))
      // A restart has taken over, and is ending the processes that this was meant for.
      if (this.readiness !== readiness) return void (await Promise.all(exits))
    }
    if (this.phase === 'open' || this.phase === 'stopping') this.end('stopped', reason)
    await Promise.all([...this.processes].map((process) => process.leave('stopped', Math.max(0, dueAt - clock.now()))))
  }

  private async setPaused(paused: boolean): Promise<void> {
    const { clock, limits } = this.deps.env
    this.paused = paused
    this.deps.status.changed()
    // A pool holds its calls in the queue, and one with a slot has as good as started.
    if (this.pool) return this.pool.dispatch()
    const answers = [...this.processes].map(({ session }) => session.ask('pause', { paused }).catch(noop))
    await clock.within(limits.timeoutMs, Promise.all(answers))
  }
}
