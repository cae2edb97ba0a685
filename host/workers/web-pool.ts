import { type Deferred, deferred, noop, soon } from '../../shared/base/async.js'
import { quote } from '../../shared/base/bus-error.js'
import type { Log } from '../../shared/base/log.js'
import type { QueuedCall } from '../../shared/features/pool/options.js'
import type { WebWorkerDefinition, WebWorkerPageOps, WorkerEvent } from '../../shared/features/pool/web-operations.js'
import type { Control, ParamsOf } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { sendLimitsOf } from '../../shared/protocol/send-limits.js'
import { packFailure, unpackFailure } from '../../shared/values/failure.js'
import type { PeerSession } from '../state/records.js'
import { planOf, type WorkerPlan } from './api/options.js'
import type { Launched, LaunchRequest } from './api/worker.js'
import { PageHome } from './home.js'
import { Supervisor, type SupervisorDeps } from './supervisor.js'

// What a page that has stopped reading can make the host hold for it.
const MAX_UNANSWERED_NEWS = 8
const MAX_UNSENT_EVENTS = 256
/** The host keeps the time of each crash that counts towards `restart.max`. */
const MAX_RESTARTS = 1000

let lastPid = 0

/** One `spawn` of a page's: the supervisor that processes have, with the page as its launcher. */
export class WebPool {
  readonly supervisor: Supervisor
  /** Resolves once the host has forgotten it. */
  readonly released: Deferred<void> = deferred()
  /** What ends each of its Web Workers, by pid. */
  readonly exits = new Map<number, (problem?: string) => void>()
  private readonly id: number
  private readonly control: Control<WebWorkerPageOps>
  private events: WorkerEvent[] = []
  private lastNews = ''
  private unanswered = 0
  private isNewsDue = false

  /** `checkRoom` throws if the page can't have it. */
  constructor(
    private readonly deps: SupervisorDeps,
    private readonly page: PeerSession,
    definition: WebWorkerDefinition,
    checkRoom: (name: string, plan: WorkerPlan) => void,
  ) {
    const { id, rules } = definition
    const name = `${page.group.name}/${definition.name}`
    const plan = this.planOf(definition)
    checkRoom(name, plan)
    for (const address of plan.serves.keys()) rules?.serve.add(address)
    this.id = id
    this.control = page as unknown as Control<WebWorkerPageOps>
    const env: Environment = Object.create(page.link.env, { report: { value: this.budgetedLog() } })
    this.supervisor = new Supervisor(
      { ...deps, env },
      {
        name,
        plan,
        args: undefined,
        launch: (request) => this.launch(request),
        createHome: (supervisor) => new PageHome(deps, supervisor, { page, name: definition.name, rules }),
        onRestart: noop,
        onPoolChange: () => this.changed(),
      },
    )
    this.supervisor.on('exit', (exit) => this.tell(['exit', { ...exit, error: exit.error && this.shown(exit.error) }]))
    this.supervisor.on('error', (error) => this.tell(['error', this.shown(error)]))
  }

  /** The stats may have changed. All changes in one turn go to the page together. */
  changed(): void {
    if (this.isNewsDue) return
    this.isNewsDue = true
    soon(() => this.unanswered < MAX_UNANSWERED_NEWS && this.sendNews())
  }

  sendNews(): void {
    const news: ParamsOf<WebWorkerPageOps['workerNews']> = {
      id: this.id,
      stats: this.supervisor.stats(),
      events: this.events,
    }
    const text = JSON.stringify(news.stats)
    this.isNewsDue = false
    if (text === this.lastNews && this.events.length === 0) return
    this.lastNews = text
    this.events = []
    this.unanswered++
    const onAnswer = (): void => {
      if (--this.unanswered < MAX_UNANSWERED_NEWS && this.isNewsDue) this.sendNews()
    }
    this.control.ask('workerNews', news).then(onAnswer, onAnswer)
  }

  private tell(event: WorkerEvent): void {
    if (this.events.push(event) > MAX_UNSENT_EVENTS) this.events.shift()
    this.changed()
  }

  private shown(error: Error): Error {
    return unpackFailure(packFailure(error, sendLimitsOf(this.deps.env), this.deps.sessions.redacts(this.page.info)))
  }

  /** A page can make its workers crash at will, so the lines about them count as its own. */
  private budgetedLog(): Log {
    const { env, logs } = this.deps
    const budgeted =
      (level: 'warn' | 'error') =>
      (...parts: unknown[]): void => {
        if (logs.admits(this.page.group)) env.report[level](...parts)
      }
    return { ...env.report, warn: budgeted('warn'), error: budgeted('error') }
  }

  private planOf({ options, serves, whenFull }: WebWorkerDefinition): WorkerPlan {
    const ask = (arriving: QueuedCall, queued: QueuedCall[]): Promise<unknown> =>
      this.askWhenFull(arriving, whenFull?.readsQueue ? [...queued] : [])
    const queue = whenFull ? { ...options.queue, whenFull: ask as never } : options.queue
    const plan = planOf({ ...options, serves, queue, instance: undefined })
    return { ...plan, restart: { ...plan.restart, max: Math.min(plan.restart.max, MAX_RESTARTS) } }
  }

  private async askWhenFull(arriving: QueuedCall, queued: QueuedCall[]): Promise<unknown> {
    const { clock, limits } = this.deps.env
    const asked = this.control.ask('whenFull', { id: this.id, arriving, queued })
    if (!(await clock.within(limits.stallMs, asked))) throw new Error(`${quote(this.page.info.name)} did not answer.`)
    const { index, answer } = await asked
    return [arriving, ...queued][Number(index)] ?? answer
  }

  private launch({ port, onOutput, onExit }: LaunchRequest): Launched {
    const { id, page, control } = this
    const pid = ++lastPid
    const exit = (problem?: string): void => {
      if (!this.exits.delete(pid)) return
      // The page reads its frames in order, so it has terminated this one before it creates the next.
      control.tell('endWorker', { id, pid })
      if (problem !== undefined) onOutput('stderr', problem.startsWith('Error') ? problem : `Error: ${problem}`)
      soon(() => onExit(undefined))
    }
    this.exits.set(pid, exit)
    control.tell('launchWorker', { id, pid, port: page.link.sendPort(port) })
    return { pid, outlivesLink: true, kill: () => exit() }
  }
}
