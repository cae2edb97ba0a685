import * as z from 'zod'
import { BusError, badParams, messageOf, quote } from '../../shared/base/bus-error.js'
import { entryOf } from '../../shared/base/collections.js'
import { forbidden, mayCall, servedName } from '../../shared/contract/access.js'
import { labelOf } from '../../shared/contract/address.js'
import { hasEnded } from '../../shared/contract/job.js'
import type { JobHostOps, StateChange, UncheckedRun } from '../../shared/features/jobs/operations.js'
import { MAX_ID_LENGTH } from '../../shared/features/jobs/run-values.js'
import type { OperationTable, Ops, ParamsOf } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { isWeb } from '../../shared/protocol/identity.js'
import { patch } from '../../shared/values/diff/patch.js'
import { seal } from '../../shared/values/diff/seal.js'
import { UNLIMITED } from '../../shared/values/value-limits.js'
import type { Directory } from '../directory/directory.js'
import type { Sessions } from '../sessions/sessions.js'
import { limitsBetween } from '../state/limits.js'
import { addHostOps, Name } from '../state/page-params.js'
import type { PeerGroup, PeerSession } from '../state/records.js'
import { keyOf, type RunBackend } from '../state/run-backend.js'
import type { HostStatus } from '../state/status.js'
import type { StoreScope } from '../state/store-backend.js'
import { scopeOf } from '../store/store.js'
import type { Sized } from './run.js'
import { type HostAttempt, isSuspect, type JobServer, Scheduler, type SchedulerDeps } from './scheduler.js'
import { applyCheck, load, uncheckedRuns } from './stored.js'
import type { Budget } from './table.js'
import { RunWriter } from './writer.js'

const MAX_JOBS_IN_A_WINDOW = 256

const Count = z.union([z.int().min(1), z.literal(Infinity)])
const Handle = z.object({ handle: z.int() })
const OneRun = Handle.extend({ id: z.string().max(MAX_ID_LENGTH) })
const FROM_PAGES = {
  openJob: Handle.extend({
    address: Name,
    member: Name,
    plan: z.object({ concurrency: Count, maxCrashes: Count, durable: z.literal(false) }),
  }),
  attachJob: Handle.extend({ checked: z.tuple([]) }),
  stopJob: Handle,
  closeJob: Handle,
  startRun: OneRun.extend({
    input: z.string(),
    starter: z.string(),
    replaces: z.int().optional(),
    state: z.object({ value: z.unknown().optional() }).optional(),
  }),
  cancelRun: OneRun.extend({ serial: z.int() }),
  removeRun: OneRun.extend({ serial: z.int() }),
  lostRuns: z.object({ address: Name, member: Name, runs: z.array(z.object({ id: Name, startedAt: z.number() })) }),
  updateRun: z.object({
    attempt: z.int(),
    change: z.object({ difference: z.unknown() }).optional(),
    isCheckpoint: z.boolean(),
  }),
  finishRun: z.object({
    attempt: z.int(),
    end: z.object({ status: z.enum(['done', 'failed']), outcome: z.string() }).optional(),
  }),
}

interface JobsDeps {
  readonly env: Environment
  readonly status: HostStatus
  readonly directory: Pick<Directory, 'at' | 'all' | 'labelOf'>
  readonly sessions: Pick<Sessions, 'left' | 'groups'>
  readonly backend: RunBackend
}

/** The state that a peer has sent, frozen. A page's is held to its limits, since small differences can add up. */
function stateFrom({ link }: PeerSession, change: StateChange, previous?: unknown): Sized {
  const limits = link.trusted ? UNLIMITED : link.env.limits
  const value = 'value' in change ? change.value : patch(previous, change.difference, limits)
  return seal(value, limits, { root: 'state', previous, ownership: 'given' })
}

/** Every job's table, and what the processes that serve jobs ask of the host. */
export class Jobs {
  readonly schedulers = new Map<string, Scheduler>()
  private readonly shared: SchedulerDeps
  private readonly servers = new Map<PeerSession, Map<number, JobServer>>()
  private readonly windowBudgets = new WeakMap<PeerGroup, Budget>()
  private readonly loaded = new WeakSet<Scheduler>()
  /** The services with stored runs to resume, which have yet to be woken. */
  private sleeping: StoreScope[] = []

  constructor(private readonly deps: JobsDeps) {
    const { env, status, directory, sessions, backend } = deps
    let lastAttempt = 0
    this.shared = {
      env,
      status,
      directory,
      writer: new RunWriter(backend, env.report),
      attempts: new Map(),
      nextAttempt: () => ++lastAttempt,
    }
    sessions.left.add((session) => this.onLeft(session))
    status.changes.add(() => this.onBusChange())
  }

  addOperations(table: OperationTable<PeerSession>): void {
    const tableOf = (session: PeerSession, handle: number): Scheduler['table'] =>
      this.serverOf(session, handle).scheduler.table
    const handlers: Ops<JobHostOps, PeerSession> = {
      openJob: (params, session) => this.open(session, params),
      attachJob: (params, session) => this.attach(session, params),
      stopJob: ({ handle }, session) => this.stop(this.servers.get(session)?.get(handle)),
      closeJob: ({ handle }, session) => this.detach(this.servers.get(session)?.get(handle)),
      startRun: (params, session) => {
        const { table, plan } = this.serverOf(session, params.handle).scheduler
        const state = params.state && stateFrom(session, { value: params.state.value })
        return table.start({ ...params, state }, plan.durable)
      },
      cancelRun: ({ handle, id, serial }, session) => tableOf(session, handle).cancel(id, serial),
      removeRun: ({ handle, id, serial }, session) => tableOf(session, handle).remove(id, serial),
      lostRuns: (params, session) => this.lostRuns(session, params),
      updateRun: (params, session) => this.update(session, params),
      finishRun: ({ attempt: number, end }, session) => {
        const attempt = this.attemptOf(session, number)
        attempt?.server.scheduler.finish(attempt, end)
      },
    }
    addHostOps<JobHostOps>(table, handlers, FROM_PAGES)
  }

  /** The host is starting. A lazy worker that has runs to resume must not wait for a call. */
  start(): void {
    try {
      this.sleeping = this.deps.backend.unfinished()
    } catch (error) {
      this.deps.env.report.error(`Stored runs can't be resumed: ${messageOf(error)}`)
    }
    this.onBusChange()
  }

  /** The host is stopping, so whatever ends a process from now on is no crash. */
  beginStop(): void {
    for (const attempt of [...this.shared.attempts.values()]) attempt.server.scheduler.interrupt(attempt)
  }

  close(): void {
    this.shared.writer.close()
    for (const scheduler of this.schedulers.values()) scheduler.close()
  }

  private serverOf(session: PeerSession, handle: number): JobServer {
    const server = this.servers.get(session)?.get(handle)
    if (server) return server
    throw new BusError('PEER_GONE', `${quote(session.info.name)} no longer serves that job.`)
  }

  private attemptOf(session: PeerSession, number: number): HostAttempt | undefined {
    const attempt = this.shared.attempts.get(number)
    return attempt?.server.session === session ? attempt : undefined
  }

  private open(
    session: PeerSession,
    { handle, address, member, plan }: ParamsOf<JobHostOps['openJob']>,
  ): UncheckedRun[] {
    const { group, info } = session
    const servers = entryOf(this.servers, session, () => new Map<number, JobServer>())
    if (session.instances.get(address)?.entry.members?.get(member)?.kind !== 'job' || servers.has(handle))
      throw new BusError('FORBIDDEN', `${quote(info.name)} doesn't serve ${servedName(address)}.${member}.`)
    const scope = { ...scopeOf(group, address), member }
    // The process of a `host.run` is for one call, and must not be given the real service's runs.
    if (group.isolated) scope.owner = `run:${info.id}`
    const key = keyOf(scope)
    if (isWeb(info)) this.checkWindow(session, key, servers.size)
    const scheduler = entryOf(
      this.schedulers,
      key,
      () => new Scheduler(this.shared, scope, address, group, plan, this.budgetFor(group)),
    )
    const { table } = scheduler
    if (scheduler.servers.size === 0) {
      // This process may have other code than the last one had.
      const isAnother = scheduler.group !== group || group.kind === 'main'
      for (const run of table.runs.values())
        if (run.checkpoint && (hasEnded(run) ? isAnother : run.status === 'queued')) run.isChecked = false
    }
    Object.assign(scheduler, { group, plan: { ...plan, durable: plan.durable && !group.isolated } })
    table.name = this.deps.directory.labelOf(address, member)
    if (scheduler.plan.durable && !this.loaded.has(scheduler)) {
      const runs = load(table, this.deps.backend.read(scope))
      this.loaded.add(scheduler)
      scheduler.restore(runs)
    }
    servers.set(handle, { scheduler, session, handle, isStopping: false })
    return uncheckedRuns(table)
  }

  private budgetFor(group: PeerGroup): Budget {
    const create = (): Budget => ({ limits: limitsBetween(this.deps.env.limits, group), bytes: 0 })
    return isWeb(group) ? entryOf(this.windowBudgets, group, create) : create()
  }

  private checkWindow({ group }: PeerSession, key: string, open: number): void {
    // A new window may have the name of one that has just closed.
    this.dropOrphans()
    const own = [...this.schedulers].filter(([other, scheduler]) => scheduler.group === group && other !== key)
    if (Math.max(own.length, open) >= MAX_JOBS_IN_A_WINDOW)
      throw badParams(`A window serves at most ${MAX_JOBS_IN_A_WINDOW} jobs.`)
  }

  private attach(session: PeerSession, { handle, checked }: ParamsOf<JobHostOps['attachJob']>): void {
    const server = this.serverOf(session, handle)
    const { table, servers } = server.scheduler
    for (const run of checked) applyCheck(table, run, stateFrom(session, { value: run.state }))
    const changes = [...table.runs.values()].map(({ id, record }) => ({ type: 'put', id, record }) as const)
    servers.add(server)
    session.tell('runChanges', { handle, changes })
    server.scheduler.dispatch()
  }

  private stop(server: JobServer | undefined): void {
    if (!server) return
    server.isStopping = true
    for (const attempt of [...this.shared.attempts.values()])
      if (attempt.server === server) server.scheduler.interrupt(attempt)
  }

  private detach(server: JobServer | undefined): void {
    this.stop(server)
    server?.scheduler.servers.delete(server)
    if (server) this.servers.get(server.session)?.delete(server.handle)
  }

  private update(session: PeerSession, params: ParamsOf<JobHostOps['updateRun']>): Promise<void> | undefined {
    const { change, isCheckpoint } = params
    const attempt = this.attemptOf(session, params.attempt)
    const hasEnded = (): BusError => new BusError('CANCELLED', 'The run has ended, and takes no checkpoint.')
    if (!attempt || attempt.run.ending) return isCheckpoint ? Promise.reject(hasEnded()) : undefined
    const { run, server, isInterrupted } = attempt
    const { table } = server.scheduler
    try {
      if (change) table.update(run, stateFrom(session, change, run.state.value), change)
    } catch (error) {
      table.fail(run, error as BusError)
    }
    if (!isCheckpoint) return undefined
    return run.ending ? Promise.reject(hasEnded()) : table.saveCheckpoint(run, isInterrupted)
  }

  private lostRuns(session: PeerSession, { address, member, runs }: ParamsOf<JobHostOps['lostRuns']>): boolean[] {
    if (!mayCall(session.access, address, member)) throw forbidden(session.info, 'call', labelOf(address, member))
    this.onBusChange()
    const own = [...this.schedulers.values()].filter((each) => each.address === address && each.method === member)
    return runs.map(({ id, startedAt }) =>
      own.every(({ table }) => {
        const run = table.runs.get(id)
        return run?.startedAt !== startedAt || run.status === 'failed'
      }),
    )
  }

  private onLeft(session: PeerSession): void {
    for (const server of this.servers.get(session)?.values() ?? []) server.scheduler.servers.delete(server)
    if (!this.servers.delete(session)) return
    const lost = [...this.shared.attempts.values()].filter(({ server }) => server.session === session)
    // Where every run has outlasted its trial, the trials have cleared too much.
    if (!lost.some(isSuspect)) for (const attempt of lost) attempt.isCleared = false
    const isOnlySuspect = lost.filter(isSuspect).length === 1
    const isOver = session.options.watcher?.ended
    for (const attempt of lost) attempt.server.scheduler.lose(attempt, isOnlySuspect, isOver)
  }

  private onBusChange(): void {
    const { status, directory } = this.deps
    if (status.stopped) return
    this.dropOrphans()
    for (const scheduler of this.schedulers.values()) scheduler.dispatch()
    if (this.sleeping.length === 0) return
    for (const { group, address, supervisor } of directory.all()) {
      const { owner, namespace } = scopeOf(group, address)
      const others = this.sleeping.filter((scope) => scope.owner !== owner || scope.namespace !== namespace)
      if (others.length < this.sleeping.length) supervisor?.wake()
      this.sleeping = others
    }
  }

  /** Nobody can come to serve the runs of a window that has closed, or of a `host.run` that is over. */
  private dropOrphans(): void {
    for (const [key, scheduler] of this.schedulers) {
      const { group } = scheduler
      const isGone = this.deps.sessions.groups.get(group.name) !== group
      if (!(isWeb(group) ? isGone : group.isolated && group.sessions.size === 0)) continue
      scheduler.close()
      this.schedulers.delete(key)
    }
  }
}
