import { deferred } from '../../shared/base/async.js'
import { BusError, messageOf, quote } from '../../shared/base/bus-error.js'
import { servedName } from '../../shared/contract/access.js'
import type { Address } from '../../shared/contract/address.js'
import type { WorkerExit } from '../../shared/features/pool/handle.js'
import type { PoolHostOps } from '../../shared/features/pool/operations.js'
import type { ParamsOf } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { Packed } from '../../shared/values/pack.js'
import { stopInOrder } from '../lifecycle/stop-order.js'
import type { Sessions } from '../sessions/sessions.js'
import type { LogSink } from '../state/log-sink.js'
import type { Platform } from '../state/platform.js'
import type { PeerGroup, PeerSession, SessionWatcher } from '../state/records.js'
import type { HostStatus } from '../state/status.js'
import type { Collector } from '../tracing/collector.js'
import type { WorkerPlan } from './api/options.js'
import type { Launch, Launched } from './api/worker.js'
import { watchForHang } from './hang-watch.js'
import type { WorkerHome } from './home.js'

// These are waits because a process that is stuck, or an entry that has forgotten something, sends no word of it.

/** The time that an entry gets, once what it has served is up, to register the rest of what `serves` lists. */
const REGISTER_MS = 3000
/** When to warn of an entry that hasn't called `serve()`. */
const QUIET_ENTRY_MS = 10_000
const NO_SERVE = `has run for ${QUIET_ENTRY_MS / 1000} s, and its entry has yet to call`
/** Services that come up this close together start taking calls as one, which keeps a pool's priorities among them. */
const TOGETHER_MS = 50
/** How long the last frames of a process that has exited may take. Its port normally closes first, and ends the wait. */
const EXIT_SKEW_MS = 500
/** A process's time to exit by itself, once its link has closed. */
const EXIT_MS = 2000
/** A stopping process's time to answer, past which it counts as blocked. */
const ANSWER_MS = 1000
const STDERR_LINES = 20
const ERROR_LINE = /^\s*(\w*Error\b|FATAL)/

/** What a process needs of the host. */
export interface ProcessDeps {
  readonly env: Environment
  readonly status: HostStatus
  readonly sessions: Pick<Sessions, 'main' | 'retire'>
  readonly logs: LogSink
  readonly traces: Pick<Collector, 'collectFrom'>
  readonly createChannel: Platform['createChannel']
}

/** What a process needs from its worker, and tells it. */
export interface ProcessOwner {
  readonly name: string
  readonly home: WorkerHome
  readonly group: PeerGroup
  readonly plan: WorkerPlan
  readonly args: Packed
  readonly launch: Launch
  readonly paused: boolean
  readonly pool:
    | {
        dispatch(): void
        done(process: WorkerProcess, params: ParamsOf<PoolHostOps['done']>): void
        overrun(process: WorkerProcess, slot: number): void
        lose(process: WorkerProcess): void
      }
    | undefined
  /** The addresses that any of its processes has had up. */
  readonly everServed: Set<Address>
  stop(): Promise<void>
  onReady(): void
  onIdle(process: WorkerProcess, subscribed: boolean): void
  onError(error: Error): void
  onExit(process: WorkerProcess, exit: WorkerExit): void
}

/**
 * One process of a worker.
 *
 *     launched → booted → ready → leaving → exited
 *
 * It has booted once its entry has run, and is ready once all that it should serve is up. It can exit from any state,
 * and is finished once it has both exited and closed its link, in either order. The first `fate` says why.
 */
export class WorkerProcess implements SessionWatcher {
  readonly session: PeerSession
  hasBooted = false
  wasReady = false
  /** A call was waiting for it to start. */
  wasCalledFor = false
  /** `restart` has been called since its launch, so its end says nothing about its successors. */
  isSuperseded = false
  /** A service that its entry gave to `serve()` couldn't start, and never has in this worker. */
  cannotServe = false
  /** It ended with no error of its own, as a process does that something outside kills. */
  wasKilled = false
  private isBusy = false
  private readyAt = 0
  /** Its entry took its peer and served nothing at first, so it has all of `limits.startMs`. */
  private servesLater = false
  /** What is up serves, though the rest is not: the rest may be waiting for a service that calls it. */
  private servesInPart = false
  /** Each change to what it serves starts these again, until it is ready. */
  private readonly startTimers: (() => void)[] = []
  private readonly exit = deferred()
  /** Resolves to whether it answered. */
  private readonly drained = deferred<boolean>()
  private readonly launched: Launched
  private readonly stderr: string[] = []
  private readonly timers: (() => void)[] = []
  private readonly cancelStartDeadline: () => void
  /** Why it ends, where the host knows before it does. */
  private fate: Pick<WorkerExit, 'reason' | 'error'> | undefined
  private exited: { code: number | undefined } | undefined
  private finished = false
  private leaving = false

  constructor(
    private readonly deps: ProcessDeps,
    private readonly owner: ProcessOwner,
  ) {
    const { env } = deps
    const { name, home, plan, args } = owner
    const [near, port] = deps.createChannel(env.self.name, name)
    this.session = home.admit(near, { watcher: this, onClose: () => this.onLinkClosed() })
    const { errorsAreFatal, idleMs } = plan
    const pooled = plan.pool !== undefined
    this.session.tell('configure', { pooled, errorsAreFatal, idleMs, paused: owner.paused && !pooled })
    this.cancelStartDeadline = this.after(env.limits.startMs, () => this.onLate())
    this.startTimers.push(
      this.after(QUIET_ENTRY_MS, () => env.report.warn(`${this.title} ${NO_SERVE} ${home.entryCall}.`)),
    )
    this.launched = owner.launch({
      name,
      args,
      port,
      onOutput: (stream, line) => this.onOutput(stream, line),
      onExit: (code) => this.onExited(code),
    })
  }

  get pid(): number | undefined {
    return this.exited ? undefined : this.launched.pid
  }

  get isServing(): boolean {
    return this.wasReady && !this.session.retired
  }

  get takesCalls(): boolean {
    return (this.wasReady || this.servesInPart) && !this.session.retired
  }

  get ended(): Promise<void> {
    return this.exit.promise
  }

  booted(): void {
    this.hasBooted = true
    this.servesLater = this.session.instances.size === 0
    this.deps.status.changed()
    this.instancesChanged()
  }

  instancesChanged(): void {
    const { session, owner } = this
    for (const [address, { up }] of session.instances) if (up) owner.everServed.add(address)
    owner.pool?.dispatch()
    if (this.wasReady || !this.hasBooted || session.retired) return
    for (const cancel of this.startTimers.splice(0)) cancel()
    if (this.starting().length > 0 || this.unclaimed().length > 0) return this.awaitTheRest()
    this.wasReady = true
    this.readyAt = this.deps.env.clock.now()
    this.cancelStartDeadline()
    if (!this.launched.debugged)
      this.timers.push(
        watchForHang({ env: this.deps.env, main: this.deps.sessions.main, hasWork: () => this.hasWork }, session, () =>
          this.onHang(),
        ),
      )
    owner.onReady()
  }

  setUpFailed(error: BusError, { address, required }: { address: Address; required: boolean }): boolean {
    this.cannotServe ||= required && !this.owner.everServed.has(address)
    const isFatal = !this.wasReady || this.cannotServe
    if (isFatal) void this.leave('crashed', 0, error)
    return isFatal
  }

  busy({ busy }: { busy: boolean }): void {
    this.isBusy = busy
  }

  /** A process that is being replaced doesn't speak for its successors. */
  requestStop(): void {
    if (!this.isSuperseded) void this.owner.stop()
  }

  done(params: ParamsOf<PoolHostOps['done']>): void {
    this.owner.pool?.done(this, params)
  }

  overrun({ slot }: { slot: number }): void {
    this.owner.pool?.overrun(this, slot)
  }

  idle({ subscribed, used }: { subscribed: boolean; used: boolean }): void {
    const { env } = this.deps
    const { plan } = this.owner
    // Its set-up was no idleness, and the call that woke it may still be opening its link.
    const leastMs = used ? 0 : Math.max(plan.idleMs, this.wasCalledFor ? env.limits.slotMs : 0)
    if (this.isServing && !this.hasWork && env.clock.now() - this.readyAt >= leastMs)
      this.owner.onIdle(this, subscribed)
  }

  uncaught({ error, fatal }: { error: unknown; fatal: boolean }): void {
    const { logs } = this.deps
    const { group } = this.owner
    const cause = error instanceof Error ? error : new Error(messageOf(error), { cause: error })
    if (logs.admits(group))
      logs.write({ level: 'error', peer: this.owner.name, text: `Uncaught ${cause.stack}` }, isWeb(this.session.info))
    if (this.wasReady || !fatal) this.owner.onError(cause)
    if (!fatal) {
      // It may have been the entry that threw.
      this.servesLater = false
      return this.instancesChanged()
    }
    const crash = new BusError('PEER_GONE', `${this.title} crashed: ${cause.message}`, { cause })
    this.fate ??= { reason: 'crashed', error: crash }
    // It exits by itself, with a code of its own.
    this.session.link.close(new BusError(crash.code, crash.message, { cause }))
  }

  /** Lets its calls finish, stops its services and ends it. Each step has a bound. */
  async leave(reason: WorkerExit['reason'], drainMs: number, error?: Error): Promise<void> {
    if (this.leaving) this.drain(drainMs)
    // One whose link has closed unasked is crashing, and its exit will say why.
    if (this.leaving || this.fate || this.session.link.closed) return this.ended
    const { session } = this
    const { env, sessions, traces } = this.deps
    const { clock } = env
    this.leaving = true
    this.fate = { reason, error }
    for (const cancel of this.timers.splice(0)) cancel()
    sessions.retire(session)
    if (this.hasBooted || error) {
      // A process that doesn't answer is blocked, and would run no `onStop` either.
      this.drain(drainMs)
      const answers = await this.drained.promise
      if (answers) await stopInOrder(env, [...session.instances.values()], 0)
      // What it traced last would end with it. The process of a `host.run` never lives until the next batch.
      if (answers) void traces.collectFrom(session)
      if (answers) await clock.within(ANSWER_MS, session.ask('closeLinks', undefined))
      // It exits by itself once its link closes, which lets its output and exit handlers finish.
      session.link.close(session.link.gone('has stopped'))
      if (!answers) this.launched.kill()
    } else this.kill(reason)
    return this.ended
  }

  kill(reason: WorkerExit['reason'], error?: Error): Promise<void> {
    const { link } = this.session
    this.fate ??= { reason, error }
    this.launched.kill()
    link.close(new BusError('PEER_GONE', error?.message ?? `${this.title} was ${reason}.`))
    return this.ended
  }

  /** Ends it as something outside would, so that it counts as a crash. For tests. */
  killUnannounced(): void {
    this.launched.kill()
  }

  /** Where it is asked twice, the earlier end holds. */
  private drain(drainMs: number): void {
    const answer = this.session.ask('drain', { drainMs })
    void this.deps.env.clock.within(drainMs + ANSWER_MS, answer).then(this.drained.resolve)
  }

  private get hasWork(): boolean {
    return this.isBusy || this.session.runningJobs > 0
  }

  private get title(): string {
    return `The worker ${quote(this.owner.name)}`
  }

  private after(ms: number, callback: () => void): () => void {
    const cancel = this.deps.env.clock.after(ms, callback)
    this.timers.push(cancel)
    return cancel
  }

  private unclaimed(): string[] {
    const missing = [...this.owner.plan.serves.keys()].filter((address) => !this.session.instances.has(address))
    return missing.map((address) => quote(servedName(address)))
  }

  private crash(error: BusError): void {
    void this.kill('crashed', error)
  }

  private starting(): string[] {
    return [...this.session.instances.values()].filter(({ up }) => !up).map(({ entry }) => quote(entry.name))
  }

  private awaitTheRest(): void {
    const { pool, group } = this.owner
    const serveInPart = (): void => {
      this.servesInPart = [...this.session.instances.values()].some(({ up }) => up)
      pool?.dispatch()
    }
    this.startTimers.push(this.after(TOGETHER_MS, serveInPart))
    if (this.starting().length > 0 || this.servesLater) return
    this.startTimers.push(this.after(group.isolated ? 0 : REGISTER_MS, () => this.onUnserved()))
  }

  private onUnserved(): void {
    const missing = this.unclaimed().join(', ')
    const problem = this.owner.group.isolated
      ? `The job's entry doesn't serve ${missing}. Pass its service to serve().`
      : `${this.title} lists ${missing} in \`serves\`, and doesn't serve it. Pass it to ${this.session.info.kind === 'utility' ? 'serve' : 'register'}() in the entry, or take it out of \`serves\`.`
    const advice = this.servesLater ? '' : " A slow wait belongs in the service's set-up, or before the first service."
    this.crash(new BusError('METHOD_NOT_FOUND', problem + advice))
  }

  private onLate(): void {
    const { env, status } = this.deps
    const waiting = this.starting().join(', ')
    if (this.hasBooted && waiting === '') return this.onUnserved()
    const hint = status.started ? '' : ". Main's services wait for host.start(), which has not run"
    const why = this.hasBooted
      ? `${waiting} did not come up${hint}`
      : `Its entry must call ${this.owner.home.entryCall}`
    const { startMs } = env.limits
    this.crash(new BusError('TIMEOUT', `${this.title} was not ready within limits.startMs, ${startMs} ms. ${why}.`))
  }

  private onHang(): void {
    const { hangMs } = this.deps.env.limits
    const error = new BusError('PEER_GONE', `${this.title} hung: it was silent for limits.hangMs, ${hangMs} ms.`)
    if (!this.fate) this.owner.onError(error)
    void this.kill('hung', error)
  }

  private onOutput(scope: 'stdout' | 'stderr', text: string): void {
    const { logs } = this.deps
    const { group } = this.owner
    if (scope === 'stderr' && this.stderr.push(text.slice(0, 1000)) > STDERR_LINES) this.stderr.shift()
    if (logs.admits(group))
      logs.write(
        { level: scope === 'stderr' ? 'warn' : 'info', peer: this.owner.name, scope, text },
        isWeb(this.session.info),
      )
  }

  private onLinkClosed(): void {
    for (const cancel of this.timers.splice(0)) cancel()
    this.owner.pool?.lose(this)
    if (this.exited) this.finish()
    else if (this.launched.outlivesLink) this.launched.kill()
    else this.after(EXIT_MS, () => this.launched.kill())
  }

  private onExited(code: number | undefined): void {
    const { link } = this.session
    this.exited = { code }
    if (link.closed) return this.finish()
    // Its last frames may still be on their way. One that never took its port won't close it.
    const close = (): void => link.close(link.gone('exited'))
    if (this.hasBooted) this.after(EXIT_SKEW_MS, close)
    else close()
  }

  private finish(): void {
    if (this.finished) return
    this.finished = true
    for (const cancel of this.timers.splice(0)) cancel()
    const code = this.exited?.code
    this.wasKilled = !this.fate && !this.stderr.some((line) => ERROR_LINE.test(line))
    const { reason, error } = this.fate ?? { reason: 'crashed', error: this.unexplainedExit(code) }
    this.owner.onExit(this, { pid: this.launched.pid, code, reason, error })
    this.exit.resolve()
  }

  private unexplainedExit(code: number | undefined): BusError {
    const stderr = this.stderr.join('\n').trim()
    const when = this.wasReady ? '' : ' before it was ready'
    const line = this.stderr.findLast((each) => ERROR_LINE.test(each)) ?? this.stderr.findLast((each) => each.trim())
    // The rest goes in the cause, which a packaged app's pages don't get.
    const [ended, says] = isWeb(this.session.info) ? ['ended', ''] : [`exited with code ${code}`, 'Its stderr says: ']
    const message = `${this.title} ${ended}${when}.${line ? ` ${says}${line.trim()}` : ''}`
    return new BusError('PEER_GONE', message, {
      data: { exitCode: code },
      cause: stderr ? new Error(stderr) : undefined,
    })
  }
}
