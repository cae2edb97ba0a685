import type { BusError } from '../../shared/base/bus-error.js'
import { FULL_ACCESS } from '../../shared/contract/access.js'
import { FUNCTIONS } from '../../shared/contract/address.js'
import { rulesOf } from '../../shared/contract/grant.js'
import { withLimits } from '../../shared/protocol/environment.js'
import { sendLimitsOf } from '../../shared/protocol/send-limits.js'
import { pack } from '../../shared/values/pack.js'
import { spelledOut } from '../sessions/grant-typos.js'
import { checkName } from '../sessions/sessions.js'
import { checkLimits, limitsBetween } from '../state/limits.js'
import { PeerGroup } from '../state/records.js'
import { planOf, type WorkerOptions } from './api/options.js'
import type { OneOffOptions } from './api/run.js'
import type { Launch } from './api/worker.js'
import { ProcessHome } from './home.js'
import { runOnce } from './one-off.js'
import { OneOffRoute } from './one-off-route.js'
import { Supervisor, type SupervisorDeps } from './supervisor.js'
import { WebWorkers } from './web-workers.js'

/** The host's workers. */
export class WorkerManager {
  /** Those that pages have spawned. */
  readonly web: WebWorkers
  private readonly workers = new Set<Supervisor>()
  private readonly closing = new AbortController()

  constructor(private readonly deps: SupervisorDeps) {
    this.web = new WebWorkers(deps)
  }

  get all(): Supervisor[] {
    return [...this.workers].filter(({ group }) => this.deps.sessions.groups.get(group.name) === group)
  }

  /** For tools: with the pools of Web Workers. */
  get everywhere(): Supervisor[] {
    return [...this.all, ...this.web.all]
  }

  /** One that has ended for good has given its name up. */
  named(name: string): Supervisor | undefined {
    return this.all.find(({ group }) => group.name === name && !group.isolated && !group.failure)
  }

  spawn(launch: Launch, defaultName: string, options: WorkerOptions, isolated = false): Supervisor {
    const { sessions, status } = this.deps
    const limits = checkLimits(options.limits)
    const env = withLimits(this.deps.env, limitsBetween(this.deps.env.limits, { limits }))
    const plan = planOf(options)
    const { instance, name = instance === undefined ? sessions.freeName(defaultName) : instance, grant } = options
    checkName(name)
    const rules = grant && rulesOf(grant)
    for (const address of [...plan.serves.keys(), FUNCTIONS]) rules?.serve.add(address)
    const worker: Supervisor = new Supervisor(
      { ...this.deps, env },
      {
        name,
        plan,
        args: pack(options.args, sendLimitsOf(env), { root: 'args' }),
        launch,
        createHome: (supervisor) =>
          new ProcessHome(
            this.deps,
            new PeerGroup(name, 'utility', rules ? [rules] : FULL_ACCESS, supervisor, isolated),
          ),
        onRestart: () => this.workers.add(worker),
      },
    )
    worker.group.limits = limits
    worker.group.uncheckedNames = spelledOut(grant)
    for (const old of this.workers) if (this.isSpent(old)) this.forget(old)
    this.workers.add(worker)
    if (status.started && !plan.lazy) worker.grow(1)
    return worker
  }

  /** One exchange in a process of its own, which has ended by the time that the exchange's outcome is known. */
  run(
    prepare: () => [launch: Launch, defaultName: string],
    target: unknown,
    params: unknown,
    options: OneOffOptions,
  ): unknown {
    const { name, args, grant, errorsAreFatal, limits } = options
    const route = new OneOffRoute(this.deps.env, {
      spawn: (address) => {
        const [launch, defaultName] = prepare()
        const process = { serves: [address], args, grant, errorsAreFatal, limits, restart: false }
        return this.spawn(launch, name ?? defaultName, process, true)
      },
      forget: (worker) => this.forget(worker),
      hostStopped: this.closing.signal,
    })
    return runOnce(this.deps.ledger, route, target, params, options)
  }

  /** Starts those that aren't lazy. */
  start(): Promise<unknown> {
    const eager = this.all.filter(({ plan, group }) => !plan.lazy && !group.isolated && !group.failure)
    return Promise.all(
      eager.map((worker) => worker.ready.catch((error) => worker.stats().state === 'failed' && Promise.reject(error))),
    )
  }

  closeQueues(reason: BusError): void {
    this.closing.abort(reason)
    for (const { pool } of [...this.workers, ...this.web.all]) pool?.clear(reason)
  }

  async stop(): Promise<void> {
    const { clock, limits } = this.deps.env
    const workers = [...this.workers, ...this.web.all]
    await clock.within(limits.stopMs, Promise.all(workers.map((worker) => worker.stop({ drainMs: 0 }))))
    await Promise.all(workers.map((worker) => worker.kill()))
  }

  /** It has ended, and its name or all that it served has gone to others. `restart` brings it back. */
  private isSpent({ processes, group }: Supervisor): boolean {
    const { sessions, directory } = this.deps
    if (processes.size > 0 || !group.failure) return false
    return sessions.groups.get(group.name) !== group || directory.of(group).length === 0
  }

  private forget(worker: Supervisor): void {
    this.deps.sessions.removeGroup(worker.group)
    this.workers.delete(worker)
  }
}
