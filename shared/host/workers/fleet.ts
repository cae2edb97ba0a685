import { EVERYTHING } from '../../access/access.js'
import { rulesOf } from '../../access/grant.js'
import type { BusError } from '../../errors/bus-error.js'
import { pack } from '../../values/pack.js'
import { checkName, type Hub } from '../hub.js'
import { Place } from '../members/place.js'
import { Job, type JobOptions } from './job.js'
import { planOf, type WorkerOptions } from './options.js'
import { Supervisor } from './supervisor.js'
import type { Launch } from './worker.js'

/** The host's workers. */
export class Fleet {
  private readonly workers = new Set<Supervisor>()
  private readonly closing = new AbortController()

  constructor(private readonly hub: Hub) {}

  get all(): Supervisor[] {
    return [...this.workers].filter(({ place }) => this.hub.places.get(place.name) === place)
  }

  spawn(launch: Launch, defaultName: string, options: WorkerOptions, isolated = false): Supervisor {
    const { hub } = this
    const plan = planOf(options)
    const { name = hub.freeName(defaultName), grant } = options
    checkName(name)
    const rules = grant && rulesOf(grant)
    for (const address of plan.serves.keys()) rules?.serve.add(address)
    const place = new Place(name, 'utility', rules ? [rules] : EVERYTHING)
    place.isolated = isolated
    const worker = new Supervisor(hub, place, plan, pack(options.args, hub.core.limits, { root: 'args' }), launch)
    for (const old of this.workers) if (this.isSpent(old)) this.forget(old)
    this.workers.add(worker)
    worker.onRevive = (): void => void this.workers.add(worker)
    if (hub.startup.started && !plan.lazy) worker.grow(1)
    return worker
  }

  /** One call in a process of its own, which has ended by the time that this settles. */
  async run(launch: Launch, defaultName: string, name: string, params: unknown, options: JobOptions): Promise<unknown> {
    const job = new Job(this.hub.core, name, params, options, this.closing.signal)
    const { name: given = defaultName, args, grant, errorsAreFatal } = options
    const plan = { serves: [job.address], args, grant, errorsAreFatal, restart: false }
    return job.run(
      () => this.spawn(launch, given, plan, true),
      (worker) => this.forget(worker),
    )
  }

  /** Starts those that aren't lazy. */
  start(): Promise<unknown> {
    const eager = this.all.filter(({ plan, place }) => !plan.lazy && !place.isolated && !place.failure)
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
  private isSpent({ processes, place }: Supervisor): boolean {
    const { places, directory } = this.hub
    if (processes.size > 0 || !place.failure) return false
    return places.get(place.name) !== place || directory.of(place).length === 0
  }

  private forget(worker: Supervisor): void {
    this.hub.removePlace(worker.place)
    this.workers.delete(worker)
  }
}
