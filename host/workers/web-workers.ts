import * as z from 'zod'
import { BusError, badParams, messageOf, pastLimit, quote } from '../../shared/base/bus-error.js'
import { entryOf } from '../../shared/base/collections.js'
import { forbidden, mayServe, servedName } from '../../shared/contract/access.js'
import {
  type WebWorkerDefinition,
  type WebWorkerHostOps,
  WORKER_ACTIONS,
} from '../../shared/features/pool/web-operations.js'
import type { OperationTable, ParamsOf } from '../../shared/protocol/control.js'
import { copyOf } from '../directory/resolve.js'
import { PageRules } from '../sessions/operations.js'
import { checkName } from '../sessions/sessions.js'
import { addHostOps, Milliseconds, Name } from '../state/page-params.js'
import type { PeerSession } from '../state/records.js'
import type { WorkerPlan } from './api/options.js'
import type { Supervisor, SupervisorDeps } from './supervisor.js'
import { WebPool } from './web-pool.js'

const FROM_PAGES = {
  spawnWorker: z.object({
    id: z.int(),
    name: z.unknown(),
    serves: z.array(Name).max(1000).optional(),
    rules: PageRules.optional(),
    options: z.looseObject({}),
    whenFull: z.object({ readsQueue: z.boolean() }).optional(),
  }),
  controlWorker: z.object({ id: z.int(), action: z.enum(WORKER_ACTIONS), ms: Milliseconds.optional() }),
  workerExited: z.object({ pid: z.int(), problem: z.string() }),
}

/** The pools of Web Workers that pages have spawned. Each ends with its page. */
export class WebWorkers {
  private readonly pages = new Map<PeerSession, Map<number, WebPool>>()

  constructor(private readonly deps: SupervisorDeps) {
    // A new page's hello can come before the last one's close, and must find the names free.
    deps.sessions.joined.add(() => this.closeGonePages())
    deps.sessions.left.add(() => this.closeGonePages())
    deps.status.changes.add(() => this.review())
  }

  get all(): Supervisor[] {
    return [...this.pages.keys()].flatMap((page) => this.poolsOf(page).map(({ supervisor }) => supervisor))
  }

  /** Resolves once the host has forgotten the pool. */
  spawn(page: PeerSession, definition: WebWorkerDefinition): Promise<void> {
    if (page.info.kind !== 'window') throw new BusError('FORBIDDEN', 'Only a page can spawn Web Workers.')
    if (page.retired) throw new BusError('PEER_GONE', 'This page is on its way out, and spawns nothing new.')
    const pools = entryOf(this.pages, page, () => new Map<number, WebPool>())
    if (pools.has(definition.id)) throw badParams('That id is in use.')
    for (const [id, { supervisor }] of pools)
      if (supervisor.failure && supervisor.processes.size === 0) this.forget(page, id)
    try {
      checkName(definition.name)
      const pool = new WebPool(this.deps, page, definition, (name, plan) => this.checkRoom(page, name, plan))
      pools.set(definition.id, pool)
      page.group.spawned.add(pool.supervisor)
      if (!pool.supervisor.plan.lazy) pool.supervisor.grow(1)
      this.deps.status.changed()
      return pool.released.promise
    } catch (error) {
      // In main this would have thrown. A page's `spawn` has returned by now, and nobody need be awaiting `ready`.
      if (this.deps.logs.admits(page.group))
        this.deps.env.report.error(`${quote(page.info.name)} could not spawn:`, messageOf(error))
      throw error
    }
  }

  async control(page: PeerSession, { id, action, ms }: ParamsOf<WebWorkerHostOps['controlWorker']>): Promise<unknown> {
    const pool = this.pages.get(page)?.get(id)
    if (!pool) throw new BusError('PEER_GONE', 'That worker has stopped.')
    const { supervisor } = pool
    try {
      if (action === 'restart') this.checkRoom(page, supervisor.name, supervisor.plan, supervisor)
      if (action === 'ready') return await supervisor.ready
      if (action === 'ping') return await supervisor.ping({ timeoutMs: ms })
      return await (action === 'stop' || action === 'restart'
        ? supervisor[action]({ drainMs: ms })
        : supervisor[action]())
    } catch (error) {
      // What the supervisor passes on from its own calls would otherwise become INTERNAL_ERROR.
      throw error instanceof BusError ? copyOf(error) : error
    } finally {
      pool.sendNews()
    }
  }

  exited(page: PeerSession, { pid, problem }: ParamsOf<WebWorkerHostOps['workerExited']>): void {
    for (const { exits } of this.poolsOf(page)) exits.get(pid)?.(problem)
  }

  private poolsOf(page: PeerSession): WebPool[] {
    return [...(this.pages.get(page)?.values() ?? [])]
  }

  /** A pool counts at its full size, so that it can always grow to that. */
  private checkRoom(page: PeerSession, name: string, { max }: WorkerPlan, own?: Supervisor): void {
    const { maxWebWorkers } = page.link.env.limits
    const others = this.poolsOf(page).flatMap(({ supervisor }) => (supervisor === own ? [] : supervisor))
    const adopted = page.webWorkers.filter(({ options }) => !options.spawnedBy)
    const taken = others.reduce(
      (sum, { failure, plan, processes }) => sum + (failure ? processes.size : plan.max),
      adopted.length,
    )
    if (taken + max > maxWebWorkers)
      throw pastLimit('OVERLOADED', "This page's count of Web Workers", 'maxWebWorkers', maxWebWorkers)
    const names = [...others.filter(({ failure }) => !failure), ...adopted.map(({ info }) => info)].map(
      (each) => each.name,
    )
    if (names.includes(name) || this.deps.sessions.groups.has(name))
      throw new BusError('CONFLICT', `The name ${quote(name)} belongs to another peer. Pick another name.`)
  }

  /** Tells pages the news, and ends a pool that its window may no longer serve for. */
  private review(): void {
    for (const page of this.pages.keys()) {
      for (const pool of this.poolsOf(page)) {
        const { supervisor } = pool
        const lost = [...supervisor.plan.serves.keys()].find((address) => !mayServe(page.access, address))
        if (lost !== undefined && !supervisor.failure)
          void supervisor.killWith(forbidden(page.info, 'serve', servedName(lost)))
        pool.changed()
      }
    }
  }

  private closeGonePages(): void {
    const { directory } = this.deps
    for (const [page, pools] of this.pages) {
      if (!page.retired) continue
      const reason = new BusError('PEER_GONE', `The page in ${quote(page.group.name)} has closed, reloaded or crashed.`)
      this.pages.delete(page)
      for (const { supervisor, released } of pools.values()) {
        void supervisor.killWith(reason)
        page.group.spawned.delete(supervisor)
        released.resolve()
      }
      // What has ended no longer stands in the window's place, so calls wait for its next page.
      for (const { address, spawned } of directory.of(page.group))
        if (spawned && !page.group.spawned.has(spawned)) directory.assign(page.group, address, undefined)
    }
  }

  private forget(page: PeerSession, id: number): void {
    const pool = this.pages.get(page)?.get(id) as WebPool
    this.pages.get(page)?.delete(id)
    page.group.spawned.delete(pool.supervisor)
    pool.sendNews()
    pool.released.resolve()
  }
}

/** The operations by which a page spawns Web Workers and uses their handle. */
export function addWebWorkerOps(table: OperationTable<PeerSession>, workers: WebWorkers): void {
  addHostOps<WebWorkerHostOps>(
    table,
    {
      spawnWorker: (definition, page) => workers.spawn(page, definition),
      controlWorker: (params, page) => workers.control(page, params),
      workerExited: (params, page) => workers.exited(page, params),
    },
    FROM_PAGES,
  )
}
