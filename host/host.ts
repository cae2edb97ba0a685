import { BusError, badParams, quote } from '../shared/base/bus-error.js'
import { didYouMean } from '../shared/base/nearest.js'
import type { TraceOptions, Tracing } from '../shared/features/tracing/record.js'
import { Peer } from '../shared/peer/peer.js'
import { DEFAULT_LIMITS, type Limits } from '../shared/protocol/limits.js'
import { Hub, type Platform } from './hub.js'
import { graphOf, type ServiceGraph } from './lifecycle/graph.js'
import { gatherHealth, type HealthReport } from './lifecycle/health.js'
import { stopInOrder } from './lifecycle/startup.js'
import type { TraceListener } from './tracing/collector.js'
import { WorkerManager } from './workers/manager.js'

function limitsOf(given: Partial<Limits> = {}): Limits {
  const limits = { ...DEFAULT_LIMITS }
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(limits, name)) {
      throw badParams(`There is no limit ${quote(name)}.${didYouMean(name, Object.keys(limits))}`)
    }
    if (value === undefined) continue
    const least = name.endsWith('Ms') ? 0 : 1
    if (!(typeof value === 'number' && value >= least)) {
      throw badParams(`limits.${name} is ${quote(value)}. Give a number of ${least} or more.`)
    }
    limits[name as keyof Limits] = value
  }
  return limits
}

/** What the host does in any runtime: main's peer, with the start, health and stop of the whole bus. */
export class BaseHost extends Peer {
  /** @internal */
  readonly hub: Hub
  /** @internal */
  readonly workers: WorkerManager
  /** @internal */
  private starting: Promise<void> | undefined
  /** @internal */
  private stopping: Promise<void> | undefined

  /** @internal */
  constructor(platform: Platform, limits: Partial<Limits> | undefined) {
    const hub = new Hub(platform, limitsOf(limits))
    super(hub.core)
    this.hub = hub
    this.workers = new WorkerManager(hub)
  }

  /** Brings up services and workers, each after what it needs. Rejects with the chain that failed. */
  async start(): Promise<void> {
    const { hub } = this
    hub.checkOpen()
    const earlier = this.starting
    this.starting = this.bringUp()
    // A stop ends the wait too, and is the cause of whatever else then fails.
    await Promise.all([earlier, this.starting]).finally(() => hub.checkOpen())
  }

  /** Stops services in reverse order, in every process, and then ends every worker and link. */
  stop(): Promise<void> {
    this.stopping ??= this.bringDown()
    return this.stopping
  }

  /** Runs every service's check. One that doesn't answer in time is unhealthy. */
  health(options?: { readonly timeoutMs?: number }): Promise<HealthReport> {
    return gatherHealth(this.hub, options?.timeoutMs ?? this.core.limits.healthMs)
  }

  /** What needs what. A worker's needs are known once it has started. */
  graph(): ServiceGraph {
    return graphOf(this.hub.directory)
  }

  /** Calls `listener` with a record of each exchange, in every process. Peers trace only while someone listens. */
  trace(listener: TraceListener, options?: TraceOptions): Tracing {
    return this.hub.traces.listen(listener, options)
  }

  /** @internal */
  private async bringUp(): Promise<void> {
    const { hub, core } = this
    const workers = this.workers.start()
    const instances = [...hub.main.instances.values()]
    hub.startup.begin()
    const up = Promise.all([workers, ...instances.map(({ settled }) => settled.promise)])
    const inTime = await core.clock.within(core.limits.startMs, up)
    const late = instances.filter((instance) => !instance.up).map(({ entry }) => quote(entry.name))
    // A worker has a deadline of its own, and says more.
    if (inTime || late.length === 0) return void (await up)
    const fix = 'Look for a set-up that never returns, or raise limits.startMs.'
    throw new BusError('TIMEOUT', `${late.join(', ')} did not start in ${core.limits.startMs} ms. ${fix}`)
  }

  /** @internal */
  private async bringDown(): Promise<void> {
    const { hub, core } = this
    const reason = new BusError('PEER_GONE', 'The host has stopped.', { data: { hostStopped: true } })
    hub.stopped = reason
    hub.changed()
    this.workers.closeQueues(reason)
    const instances = [...hub.members.values()].flatMap((session) => [...session.instances.values()])
    await stopInOrder(hub, instances, core.limits.quitDrainMs)
    await Promise.all([this.workers.stop(), hub.traces.flush()])
    for (const link of [...core.links]) if (!link.local) link.close(reason)
    core.router.reset(new BusError('PEER_GONE', reason.message))
    hub.traces.close()
  }
}
