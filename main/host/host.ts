import { join } from 'node:path'
import { app, BrowserWindow, MessageChannelMain, type WebContents } from 'electron'
import { BaseHost } from '../../host/host.js'
import type { Logger } from '../../host/state/log-sink.js'
import type { Platform } from '../../host/state/platform.js'
import type { TraceLogOption } from '../../host/tracing/trace-log.js'
import type { WorkerOptions } from '../../host/workers/api/options.js'
import type { OneOffOptions, RunArgs, Runnable, RunResult } from '../../host/workers/api/run.js'
import type { Launch, Worker } from '../../host/workers/api/worker.js'
import { cpuTimeOf } from '../../shared/base/awake-time.js'
import { BusError, badParams, quote } from '../../shared/base/bus-error.js'
import { wrongProcess } from '../../shared/base/process-kind.js'
import { warnOfUnknownOptions } from '../../shared/base/unknown-options.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { Limits } from '../../shared/protocol/limits.js'
import type { Port } from '../../shared/protocol/port.js'
import { nodeTimeSlicer } from '../../shared/protocol/time-slicer.js'
import { useGeneratedSteps } from '../../shared/values/codec/generated-steps.js'
import { type AssetOptions, type Assets, serveAssets } from '../assets/scheme.js'
import { type Holder, PathGrants } from '../paths/path-grants.js'
import type { Attachment, AttachOptions, WindowDeps } from '../windows/attachment.js'
import { devServerOrigins, ownOrigins } from '../windows/origins.js'
import { switchboard } from '../windows/switchboard.js'
import { type Attachable, Windows } from '../windows/windows.js'
import { entryOf } from '../workers/entry.js'
import { type ProcessOptions, utilityLauncher } from '../workers/launch.js'
import { WorkerSwapper } from '../workers/swap.js'
import { JOBS_FILE, JobsFile } from './jobs-file.js'
import { hostLogger } from './logger.js'
import { STATE_FILE, StateFile } from './state-file.js'

export interface HostOptions {
  /** Serves the app's pages at `scheme://local/…`. With it, call `createHost` before the app is ready. */
  readonly assets?: AssetOptions
  /**
   * The URL of the dev server, whose pages count as the app's own until it is packaged. Electron Forge's constants are
   * found by themselves only for a renderer called `main_window`.
   */
  readonly devServer?: string | readonly (string | undefined)[] | undefined
  /**
   * Restarts a worker when its entry file changes, and lets one that can't start wait for that. By default this is on
   * while there is a dev server. It is never on in a packaged app.
   */
  readonly swapWorkers?: boolean
  readonly limits?: Partial<Limits>
  /** Takes the place of electron-log. */
  readonly logger?: Logger
  /** Logs a line for each exchange, in every process. `{ payloads: true }` adds what it carried. */
  readonly trace?: TraceLogOption
}

export interface SpawnOptions extends WorkerOptions, ProcessOptions {}
export interface RunOptions extends OneOffOptions, ProcessOptions {}

const ATTACH_OPTIONS: (keyof AttachOptions)[] = [
  'name',
  'call',
  'serve',
  'publish',
  'subscribe',
  'origins',
  'subframes',
  'context',
  'limits',
]
const SPAWN_OPTIONS: (keyof SpawnOptions)[] = [
  ...(['serves', 'name', 'instance', 'args', 'lazy', 'idleMs', 'restart', 'errorsAreFatal', 'grant'] as const),
  ...(['limits', 'size', 'concurrency', 'queue', 'env', 'execArgv', 'cwd', 'allowLoadingUnsignedLibraries'] as const),
]

function createChannel(): [Port, Port] {
  const { port1, port2 } = new MessageChannelMain()
  return [port1, port2]
}

/** Main's peer. It also keeps the directory, decides grants, brokers links and supervises workers. */
export class Host extends BaseHost {
  /** @internal */
  readonly windows: Windows
  /** @internal */
  readonly pathGrants: PathGrants = new PathGrants()
  /** @internal */
  private readonly assets: Assets | undefined
  /** @internal */
  private readonly swapper: WorkerSwapper | undefined

  /** @internal */
  constructor({ assets, limits, logger, trace, devServer, swapWorkers }: HostOptions) {
    const platform: Platform = {
      createChannel,
      store: new StateFile(() => join(app.getPath('userData'), STATE_FILE)),
      runs: new JobsFile(() => join(app.getPath('userData'), JOBS_FILE)),
      logger: hostLogger(logger),
      redact: app.isPackaged,
      clock: { cpuTime: cpuTimeOf(process) },
      createSlicer: () => nodeTimeSlicer(setImmediate),
      nameOfWindow: (target) => this.windows.nameOf(target),
    }
    super(platform, limits, trace)
    const { endpoint, sessions, logSink } = this
    const devServers = devServerOrigins(devServer)
    const isListed = (origin: string): boolean => this.windows.lists(origin)
    this.assets = assets && serveAssets(assets, { devServers, isListed, warn: endpoint.env.report.warn })
    const assetOrigins = this.assets ? [this.assets.origin] : []
    const addWindow: WindowDeps['addWindow'] = (...window) => this.addWindow(...window)
    const deps = { env: endpoint.env, sessions, logs: logSink, store: this.store, addWindow }
    this.windows = new Windows(deps, () => ownOrigins(assetOrigins, devServer), this.pathGrants)
    if (!app.isPackaged && (swapWorkers ?? devServers.length > 0))
      this.swapper = new WorkerSwapper({ report: endpoint.env.report, workers: () => this.workers.all })
    switchboard().hosts.add(this)
  }

  /** Lets a window's pages connect, and do what the grant says and no more. */
  attach(window: Attachable, options: AttachOptions = {}): Attachment {
    const { handle, contents } = this.windows.attach(window, options)
    warnOfUnknownOptions(this.endpoint.env.report, 'attach', options, ATTACH_OPTIONS)
    this.assets?.serveIn(contents.session)
    return handle
  }

  /** What `attach` returned for a peer's window, while it is attached. */
  attachmentOf(peer: PeerInfo | string): Attachment | undefined {
    return this.windows.of(peer)?.handle
  }

  /** The window that a peer is in, while it is open and attached. */
  windowOf(peer: PeerInfo | string): BrowserWindow | undefined {
    const contents = this.webContentsOf(peer)
    return (contents && BrowserWindow.fromWebContents(contents)) ?? undefined
  }

  webContentsOf(peer: PeerInfo | string): WebContents | undefined {
    const contents = this.windows.of(peer)?.contents
    return contents?.isDestroyed() ? undefined : contents
  }

  /** Lets an attached window use a file or a folder through the `file` service, as if the user had picked it. */
  admitPath(window: Attachable, path: string): void {
    const attached = this.windows.of(this.windows.nameOf(window) ?? '')
    if (!attached) throw badParams('admitPath takes a window that is open and attached. Call host.attach first.')
    if (typeof path !== 'string' || path === '') throw badParams(`admitPath takes a path, not ${quote(path)}.`)
    this.pathGrants.add(attached, path)
  }

  /** @internal */
  holderOf(peer: PeerInfo): Holder | undefined {
    return isWeb(peer) ? this.windows.of(peer) : this.sessions.get(peer.id)?.group
  }

  /** Runs `entry`, which calls `serve`, in a utility process or a pool of them. It starts with the host. */
  spawn(entry: string | URL, options: SpawnOptions = {}): Worker {
    const [path, name] = entryOf(entry)
    const worker = this.workers.spawn(utilityLauncher(path, options), name, options)
    warnOfUnknownOptions(this.endpoint.env.report, 'spawn', options, SPAWN_OPTIONS)
    this.swapper?.watch(worker, path)
    worker.mayBeFixed = this.swapper !== undefined && !this.status.started
    return worker
  }

  /** Runs one call, stream or channel in a fresh process, which has ended by the time that it has. */
  run<M extends Runnable>(entry: string | URL, member: M, ...args: RunArgs<M, RunOptions>): RunResult<M>
  run<Result = unknown>(entry: string | URL, method: string, params?: unknown, options?: RunOptions): Promise<Result>
  run(entry: string | URL, target: Runnable | string, params?: unknown, given?: object): unknown {
    const options: RunOptions = given ?? {}
    const prepare = (): [Launch, string] => {
      const [path, name] = entryOf(entry)
      return [utilityLauncher(path, options), `${name}-job`]
    }
    return this.workers.run(prepare, target, params, options)
  }

  override async stop(): Promise<void> {
    this.swapper?.close()
    await super.stop()
    this.windows.closeAll(new BusError('PEER_GONE', 'The host has stopped.'))
    switchboard().hosts.delete(this)
  }
}

/** Makes the bus. It stops by itself when the app quits. */
export function createHost(options: HostOptions = {}): Host {
  useGeneratedSteps()
  if (!app) throw wrongProcess('main')
  return new Host(options)
}
