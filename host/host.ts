import { BusError, quote } from '../shared/base/bus-error.js'
import { DISCOVERY, HOST_CONTROL, RELAY, TOPICS } from '../shared/contract/address.js'
import type { TraceOptions, Tracing } from '../shared/features/tracing/record.js'
import type { TraceHostOps } from '../shared/features/tracing/span-report.js'
import { createEndpoint, type UplinkParts } from '../shared/peer/endpoint.js'
import { BusPeer } from '../shared/peer/peer.js'
import { type HostOps, OperationTable, type Uplink } from '../shared/protocol/control.js'
import { MAIN } from '../shared/protocol/identity.js'
import { DEFAULT_LIMITS, type Limits } from '../shared/protocol/limits.js'
import { controlBinding, controlOf } from '../shared/rpc/control.js'
import { Directory } from './directory/directory.js'
import { discover, discoveryBinding } from './directory/discovery.js'
import { Jobs } from './jobs/jobs.js'
import { graphOf, type ServiceGraph } from './lifecycle/graph.js'
import { gatherHealth, type HealthReport } from './lifecycle/health.js'
import { addServiceOps } from './lifecycle/operations.js'
import { Startup } from './lifecycle/startup.js'
import { stopInOrder } from './lifecycle/stop-order.js'
import { warnOfGrantTypos } from './sessions/grant-typos.js'
import { addSessionOps } from './sessions/operations.js'
import { Relay } from './sessions/relay.js'
import { Sessions } from './sessions/sessions.js'
import type { WindowOptions } from './sessions/window-group.js'
import { WindowGroup } from './sessions/window-group.js'
import { checkLimits } from './state/limits.js'
import { LogSink } from './state/log-sink.js'
import { addHostOps, Nothing } from './state/page-params.js'
import type { Platform } from './state/platform.js'
import type { PeerSession } from './state/records.js'
import { HostStatus } from './state/status.js'
import { addTagOps } from './store/invalidations.js'
import { Store } from './store/store.js'
import { Broker } from './topics/broker.js'
import { Collector, type TraceListener } from './tracing/collector.js'
import { type TraceLogOption, traceToLog } from './tracing/trace-log.js'
import type { Worker } from './workers/api/worker.js'
import { WorkerManager } from './workers/manager.js'
import { addWorkerOps } from './workers/operations.js'
import { addWebWorkerOps } from './workers/web-workers.js'

/** What the host does in any runtime: it is main's peer, and it assembles the parts that run the whole bus. */
export class BaseHost extends BusPeer {
  /** @internal */
  readonly platform: Platform
  /** @internal */
  readonly status: HostStatus
  /** @internal */
  readonly operations: OperationTable<PeerSession>
  /** @internal */
  readonly directory: Directory
  /** @internal */
  readonly sessions: Sessions
  /** @internal */
  readonly logSink: LogSink
  /** @internal */
  readonly traces: Collector
  /** @internal */
  readonly workers: WorkerManager
  /** @internal */
  readonly store: Store
  /** @internal */
  readonly jobs: Jobs
  /** @internal */
  private readonly startup: Startup
  /** @internal */
  private starting: Promise<void> | undefined
  /** @internal */
  private stopping: Promise<void> | undefined

  /** @internal */
  constructor(platform: Platform, limits: Partial<Limits> | undefined, trace: TraceLogOption | undefined) {
    const operations = new OperationTable<PeerSession>()
    const createUplink = ({ links }: UplinkParts): Uplink => ({
      ...controlOf(operations, () => sessions.main),
      link: () => links.loopback,
      isConnected: true,
      welcomed: true,
      ready: Promise.resolve(),
      get holdsServices() {
        return !status.started
      },
      writeLog: (level, text, scope) => logs.writeOwn(sessions.main, { level, text, scope }),
    })
    super(createEndpoint(MAIN, { ...platform, limits: { ...DEFAULT_LIMITS, ...checkLimits(limits) } }, createUplink))
    const { env, hooks, ledger, links, server } = this.endpoint
    const { createChannel, redact } = platform

    const status = new HostStatus(env.report)
    const logs = new LogSink(env, platform.logger)
    const directory = new Directory((address) => {
      sessions.announce(address)
      startup.touch(address)
      status.changed()
    })
    const mainOps = this.endpoint.operations
    const sessions: Sessions = new Sessions({ env, ledger, links, server, status, directory, redact, mainOps })
    const startup = new Startup({ env, status, directory, sessions })
    const traces = new Collector({ env, directory, sessions })
    const workers = new WorkerManager({
      env,
      ledger,
      router: this.endpoint.router,
      status,
      directory,
      sessions,
      logs,
      traces,
      createChannel,
    })

    warnOfGrantTypos({ report: env.report, status, directory, groups: sessions.groups })
    addSessionOps(operations, { env, sessions, logs, createChannel })
    addServiceOps(operations, { env, status, directory, groups: sessions.groups, startup })
    addWebWorkerOps(operations, workers.web)
    addWorkerOps(operations, { status, directory, groups: sessions.groups })
    addTagOps(operations)
    this.store = new Store(env, directory, platform.store)
    this.store.addOperations(operations)
    this.jobs = new Jobs({ env, status, directory, sessions, backend: platform.runs })
    this.jobs.addOperations(operations)
    addHostOps<HostOps & TraceHostOps>(
      operations,
      {
        discover: (_, viewer) => discover({ directory, sessions, status }, viewer),
        traced: (_, peer) => traces.hasNews(peer),
      },
      { discover: Nothing, traced: Nothing },
    )
    server.bindings
      .set(
        HOST_CONTROL,
        controlBinding(operations, (link) => sessions.on(link)),
      )
      .set(TOPICS, new Broker({ env, hooks, directory, status, sessions }))
      .set(RELAY, new Relay({ sessions, platform }))
      .set(DISCOVERY, discoveryBinding({ directory, sessions, status }))

    this.platform = platform
    this.status = status
    this.operations = operations
    this.directory = directory
    this.sessions = sessions
    this.logSink = logs
    this.startup = startup
    this.traces = traces
    this.workers = workers
    traceToLog(logs, traces, sessions.main.group, trace)
  }

  /** Brings up services and workers, each after what it needs. Rejects with the chain that failed. */
  async start(): Promise<void> {
    this.status.checkOpen()
    const earlier = this.starting
    this.starting = this.bringUp()
    // A stop ends the wait too, and is the cause of whatever else then fails.
    await Promise.all([earlier, this.starting]).finally(() => this.status.checkOpen())
  }

  /** Stops services in reverse order, in every process, and then ends every worker and link. */
  stop(): Promise<void> {
    this.stopping ??= this.bringDown()
    return this.stopping
  }

  /** The handle of the worker with this name or `instance`, unless it has stopped or failed. */
  worker(name: string): Worker | undefined {
    return this.workers.named(name)
  }

  /** Runs every service's check. One that doesn't answer in time is unhealthy. */
  health(options?: { readonly timeoutMs?: number }): Promise<HealthReport> {
    const { clock, limits } = this.endpoint.env
    return gatherHealth(this.directory, clock, options?.timeoutMs ?? limits.healthMs)
  }

  /** What needs what. A worker's needs are known once it has started. */
  graph(): ServiceGraph {
    return graphOf(this.directory)
  }

  /** Calls `listener` with a record of each exchange, in every process. Peers trace only while someone listens. */
  trace(listener: TraceListener, options?: TraceOptions): Tracing {
    return this.traces.listen(listener, options)
  }

  /** Gives a window its name and grant. With `awaited`, calls wait for what the grant lets it serve. @internal */
  addWindow(name: string, options: WindowOptions, awaited = true): WindowGroup {
    const { directory, sessions } = this
    return new WindowGroup({ env: this.endpoint.env, directory, sessions }, name, options, awaited)
  }

  /** @internal */
  private async bringUp(): Promise<void> {
    const { env } = this.endpoint
    const workers = this.workers.start()
    this.jobs.start()
    const instances = [...this.sessions.main.instances.values()]
    this.startup.begin()
    const up = Promise.all([workers, ...instances.map(({ settled }) => settled.promise)])
    const inTime = await env.clock.within(env.limits.startMs, up)
    const late = instances.filter((instance) => !instance.up).map(({ entry }) => quote(entry.name))
    // A worker has a deadline of its own, and says more.
    if (inTime || late.length === 0 || this.workers.all.some(({ awaitsFix }) => awaitsFix)) return void (await up)
    const fix = 'Look for a set-up that never returns, or raise limits.startMs.'
    throw new BusError('TIMEOUT', `${late.join(', ')} did not start in ${env.limits.startMs} ms. ${fix}`)
  }

  /** @internal */
  private async bringDown(): Promise<void> {
    const { env, links, router, server } = this.endpoint
    // The last window's closing quits the app, while that window's last calls are still on their way.
    const isRelaying = [...server.running.keys()].some(({ address }) => address === RELAY)
    if (isRelaying) await server.drain(env.limits.stopMs, RELAY)
    const reason = new BusError('PEER_GONE', 'The host has stopped.', { data: { hostStopped: true } })
    this.status.stopped = reason
    this.status.changed()
    this.jobs.beginStop()
    this.workers.closeQueues(reason)
    const instances = this.sessions.all.flatMap((session) => [...session.instances.values()])
    await stopInOrder(env, instances, env.limits.quitDrainMs)
    await Promise.all([this.workers.stop(), this.traces.flush()])
    for (const link of [...links.all]) if (!link.local) link.close(reason)
    router.reset(new BusError('PEER_GONE', reason.message))
    this.traces.close()
    this.store.close()
    this.jobs.close()
  }
}
