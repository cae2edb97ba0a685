import { markHandled, noop } from '../../base/async.js'
import { BusError, badParams, messageOf, quote } from '../../base/bus-error.js'
import { entryOf } from '../../base/collections.js'
import { warnOfUnknownOptions } from '../../base/unknown-options.js'
import { addressOfEntry, rulesOf } from '../../contract/grant.js'
import { WorkerEmitter } from '../../features/pool/emitter.js'
import type { WorkerHandle, WorkerStats } from '../../features/pool/handle.js'
import type { QueuedCall, SupervisionOptions } from '../../features/pool/options.js'
import type { WebWorkerDefinition, WebWorkerHostOps, WebWorkerPageOps } from '../../features/pool/web-operations.js'
import type { Control, ParamsOf } from '../../protocol/control.js'
import type { Port } from '../../protocol/port.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { type Packed, pack } from '../../values/pack.js'
import type { Endpoint } from '../endpoint.js'
import { listen, type MessageTarget, post } from './adoption.js'

/** A DOM `Worker`. */
export interface WebWorker extends MessageTarget {
  terminate(): void
}

type SpawnDeps = Pick<Endpoint, 'env' | 'uplink' | 'operations'>
type Action = ParamsOf<WebWorkerHostOps['controlWorker']>['action']

const OPTIONS: (keyof SupervisionOptions)[] = [
  ...(['serves', 'name', 'args', 'lazy', 'idleMs', 'restart', 'errorsAreFatal', 'grant'] as const),
  ...(['size', 'concurrency', 'queue'] as const),
]
const NO_TIME = { mean: 0, max: 0 }
const NO_WORK = { processes: [], queued: 0, running: 0 }
const NOT_LOADED = "Its script did not load. Check its URL, its `type`, and the page's Content-Security-Policy."

/** A function with a rest parameter has a length of 0, as one with no parameter does. */
function mayReadQueue(whenFull: (...args: never[]) => unknown): boolean {
  return whenFull.length === 0 ? !/^\(\)\s*=>/.test(String(whenFull)) : whenFull.length > 1
}

/** A page's handle on the Web Workers that the host supervises for it. */
class SpawnedWorker extends WorkerEmitter implements WorkerHandle {
  private readonly host: Control<WebWorkerHostOps>
  private readonly definition: WebWorkerDefinition
  private readonly args: Packed
  private readonly workers = new Map<number, WebWorker>()
  private latest: WorkerStats
  private readiness: Promise<void> | undefined
  /** Why the host doesn't have it: it was refused, it ended and was forgotten, or the page lost its link. */
  private absence: unknown

  constructor(
    private readonly deps: SpawnDeps,
    private readonly handles: Map<number, SpawnedWorker>,
    id: number,
    private readonly create: () => WebWorker,
    private readonly options: SupervisionOptions,
  ) {
    super((error) => deps.env.report.error(`A listener of ${quote(this.name)} threw:`, error))
    const {
      name = `pool-${id}`,
      serves,
      grant,
      args,
      lazy,
      idleMs,
      restart,
      errorsAreFatal,
      size,
      concurrency,
    } = options
    const whenFull = typeof options.queue?.whenFull === 'function' ? options.queue.whenFull : undefined
    const queue = whenFull ? { max: options.queue?.max } : options.queue
    if (serves !== undefined && !Array.isArray(serves)) throw badParams('`serves` must be an array, like [thumbs].')
    this.host = deps.uplink
    this.args = pack(args, sendLimitsOf(deps.env), { root: 'args' })
    this.definition = {
      id,
      name,
      serves: serves?.map(addressOfEntry),
      rules: grant && rulesOf(grant),
      options: { lazy, idleMs, restart, errorsAreFatal, size, concurrency, queue },
      whenFull: whenFull && { readsQueue: mayReadQueue(whenFull) },
    }
    const state = lazy ? 'asleep' : 'starting'
    this.latest = { state, ...NO_WORK, restarts: 0, completed: 0, dropped: 0, waitMs: NO_TIME, runMs: NO_TIME }
    this.open()
  }

  get name(): string {
    return `${this.deps.env.self.name}/${this.definition.name}`
  }

  get ready(): Promise<void> {
    this.readiness ??= markHandled(this.control('ready').then(noop))
    return this.readiness
  }

  get pids(): number[] {
    return this.latest.processes.map(({ pid }) => pid)
  }

  stop(options?: { readonly drainMs?: number }): Promise<void> {
    return this.settle('stop', options?.drainMs)
  }

  kill(): Promise<void> {
    return this.settle('kill')
  }

  async restart(options?: { readonly drainMs?: number }): Promise<void> {
    this.readiness = undefined
    try {
      if (!this.absence) return void (await this.control('restart', options?.drainMs))
    } catch (error) {
      // The host may have forgotten it while this was on its way.
      if (!this.absence) throw error
    }
    this.open()
    await this.control('restart', options?.drainMs)
  }

  pause(): Promise<void> {
    return this.settle('pause')
  }

  resume(): Promise<void> {
    return this.settle('resume')
  }

  ping(options?: { readonly timeoutMs?: number }): Promise<number> {
    return this.control('ping', options?.timeoutMs) as Promise<number>
  }

  stats(): WorkerStats {
    return this.latest
  }

  launch(pid: number, port: Port): void {
    const fail = (problem: string): void => {
      this.terminate(pid)
      // The host must hear why before it sees the port close.
      const close = (): void => port.close()
      this.host.ask('workerExited', { pid, problem }).then(close, close)
    }
    try {
      const worker = this.create()
      if (typeof worker?.terminate !== 'function')
        return fail('The function that was given to spawn must return a Worker.')
      let hasPort = false
      this.workers.set(pid, worker)
      listen(worker, ({ request }) => {
        if (request === undefined || hasPort) return
        hasPort = true
        post(worker, { answer: request, spawned: { args: this.args } }, [port])
      })
      // Once it has connected, it reports its own errors.
      const onError = ({ message }: { message?: string }): unknown => hasPort || fail(message ?? NOT_LOADED)
      worker.addEventListener('error' as never, onError as never)
      post(worker, { invite: true })
    } catch (error) {
      fail(`The function that was given to spawn threw: ${messageOf(error)}`)
    }
  }

  terminate(pid: number): void {
    this.workers.get(pid)?.terminate()
    this.workers.delete(pid)
  }

  hear({ stats, events }: ParamsOf<WebWorkerPageOps['workerNews']>): void {
    this.latest = stats
    for (const [event, value] of events) this.emit(event, value)
  }

  async chooseVictim(arriving: QueuedCall, queued: QueuedCall[]): Promise<ReturnType<WebWorkerPageOps['whenFull']>> {
    const calls: unknown[] = [arriving, ...queued]
    const whenFull = this.options.queue?.whenFull
    const answer = typeof whenFull === 'function' ? await whenFull(arriving, queued) : whenFull
    const index = calls.indexOf(answer)
    return index < 0 ? { index, answer } : { index }
  }

  private open(): void {
    const { id } = this.definition
    const close = (reason: unknown, isRefused: boolean): void => {
      const hasFailed = isRefused || this.latest.state === 'failed'
      this.absence = reason
      this.handles.delete(id)
      for (const pid of [...this.workers.keys()]) this.terminate(pid)
      this.latest = { ...this.latest, ...NO_WORK, state: hasFailed ? 'failed' : 'stopped' }
      if (isRefused) this.emit('error', reason as Error)
    }
    const link = this.deps.uplink.link()
    const kept = this.host.ask('spawnWorker', this.definition)
    this.absence = undefined
    this.handles.set(id, this)
    kept.then(
      () => close(new BusError('PEER_GONE', `The worker ${quote(this.name)} has stopped.`), false),
      (error) => close(error, !link.closed),
    )
  }

  private async control(action: Action, ms?: number): Promise<unknown> {
    if (this.absence) throw this.absence
    try {
      return await this.host.ask('controlWorker', { id: this.definition.id, action, ms })
    } catch (error) {
      throw this.absence ?? error
    }
  }

  /** For an action that has nothing to do to a worker that the host doesn't have. */
  private async settle(action: Action, ms?: number): Promise<void> {
    await this.control(action, ms).catch((error) => this.absence || Promise.reject(error))
  }
}

const pages = new WeakMap<object, { lastId: number; readonly handles: Map<number, SpawnedWorker> }>()

function answerHost({ operations, uplink }: SpawnDeps, handles: Map<number, SpawnedWorker>): void {
  operations.add<WebWorkerPageOps>({
    launchWorker: ({ id, pid, port }) => handles.get(id)?.launch(pid, uplink.link().takePort(port)),
    endWorker: ({ id, pid }) => handles.get(id)?.terminate(pid),
    workerNews: (news) => handles.get(news.id)?.hear(news),
    whenFull: ({ id, arriving, queued }) => handles.get(id)?.chooseVictim(arriving, queued) ?? { index: 0 },
  })
}

export function spawnWebWorkers(deps: SpawnDeps, create: () => WebWorker, options: SupervisionOptions): WorkerHandle {
  if (typeof create !== 'function')
    throw badParams(
      "In a page, spawn takes a function that makes a Worker, like () => new Worker(url, { type: 'module' }).",
    )
  const page = entryOf(pages, deps, () => ({ lastId: 0, handles: new Map() }))
  if (page.lastId === 0) answerHost(deps, page.handles)
  const handle = new SpawnedWorker(deps, page.handles, ++page.lastId, create, options)
  warnOfUnknownOptions(deps.env.report, 'spawn', options, OPTIONS)
  return handle
}
