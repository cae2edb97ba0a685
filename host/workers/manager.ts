import type { BusError } from '../../shared/base/bus-error.js'
import { EVERYTHING } from '../../shared/contract/access.js'
import { rulesOf } from '../../shared/contract/grant.js'
import { pack } from '../../shared/values/pack.js'
import { checkName, type Hub } from '../hub.js'
import { PeerGroup } from '../sessions/peer-group.js'
import { OneOffCall, type OneOffOptions } from './one-off-call.js'
import { planOf, type WorkerOptions } from './options.js'
import { Supervisor } from './supervisor.js'
import type { Launch } from './worker.js'

/** The host's workers. */
export class WorkerManager {
  private readonly workers = new Set<Supervisor>()
  private readonly closing = new AbortController()

  constructor(private readonly hub: Hub) {}

  get all(): Supervisor[] {
    return [...this.workers].filter(({ group }) => this.hub.groups.get(group.name) === group)
  }

  spawn(launch: Launch, defaultName: string, options: WorkerOptions, isolated = false): Supervisor {
    const { hub } = this
    const plan = planOf(options)
    const { name = hub.freeName(defaultName), grant } = options
    checkName(name)
    const rules = grant && rulesOf(grant)
    for (const address of plan.serves.keys()) rules?.serve.add(address)
    const group = new PeerGroup(name, 'utility', rules ? [rules] : EVERYTHING)
    group.isolated = isolated
    const worker = new Supervisor(hub, group, plan, pack(options.args, hub.core.limits, { root: 'args' }), launch)
    for (const old of this.workers) if (this.isSpent(old)) this.forget(old)
    this.workers.add(worker)
    worker.onRevive = (): void => void this.workers.add(worker)
    if (hub.startup.started && !plan.lazy) worker.grow(1)
    return worker
  }

  /** One call in a process of its own, which has ended by the time that this settles. */
  async run(
    launch: Launch,
    defaultName: string,
    name: string,
    params: unknown,
    options: OneOffOptions,
  ): Promise<unknown> {
    const call = new OneOffCall(this.hub.core, name, params, options, this.closing.signal)
    const { name: given = defaultName, args, grant, errorsAreFatal } = options
    const plan = { serves: [call.address], args, grant, errorsAreFatal, restart: false }
    return call.run(
      () => this.spawn(launch, given, plan, true),
      (worker) => this.forget(worker),
    )
  }

  /** Starts those that aren't lazy. */
  start(): Promise<unknown> {
    const eager = this.all.filter(({ plan, group }) => !plan.lazy && !group.isolated && !group.failure)
    return Promise.all(
      eager.map((worker) => worker.ready.catch((error) => worker.stats().state === 'failed' && Promise.reject(error))),
    )
  }

  closeQueues(reason: BusError): void {
    this.closing.abort()
    for (const { pool } of this.workers) pool?.clear(reason)
  }

  async stop(): Promise<void> {
    const { clock, limits } = this.hub.core
    const workers = [...this.workers]
    await clock.within(limits.stopMs, Promise.all(workers.map((worker) => worker.stop({ drainMs: 0 }))))
    await Promise.all(workers.map((worker) => worker.kill()))
  }

  /** It has ended, and its name or all that it served has gone to others. `restart` brings it back. */
  private isSpent({ processes, group }: Supervisor): boolean {
    const { groups, directory } = this.hub
    if (processes.size > 0 || !group.failure) return false
    return groups.get(group.name) !== group || directory.of(group).length === 0
  }

  private forget(worker: Supervisor): void {
    this.hub.removeGroup(worker.group)
    this.workers.delete(worker)
  }
}
