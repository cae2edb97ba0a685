import { BaseHost } from '../host/host.js'
import { checkName } from '../host/sessions/sessions.js'
import type { WindowGroup, WindowOptions } from '../host/sessions/window-group.js'
import type { Logger, LogRecord } from '../host/state/log-sink.js'
import type { PeerGroup } from '../host/state/records.js'
import type { TraceLogOption } from '../host/tracing/trace-log.js'
import type { WorkerOptions } from '../host/workers/api/options.js'
import type { OneOffOptions, RunArgs, Runnable, RunResult } from '../host/workers/api/run.js'
import type { Launch, Worker } from '../host/workers/api/worker.js'
import { reachLive } from '../main/test-driver/live.js'
import { noop } from '../shared/base/async.js'
import { cpuTimeOf } from '../shared/base/awake-time.js'
import { badParams, quote } from '../shared/base/bus-error.js'
import { didYouMean } from '../shared/base/nearest.js'
import { realm } from '../shared/base/realm.js'
import type { AnyContract } from '../shared/contract/contract.js'
import type { PeerInfo } from '../shared/contract/peer-info.js'
import type { WorkerHandle } from '../shared/features/pool/handle.js'
import type { WebWorker } from '../shared/peer/page/spawned.js'
import type { Limits } from '../shared/protocol/limits.js'
import { stubsOf } from './host-stubs.js'
import { Network } from './memory-port.js'
import type { ReachLive } from './playwright/live.js'
import { liveReacher } from './playwright/live.js'
import type { Stub, StubHandlers, Stubs } from './playwright/stubs.js'
import type { TestDisk } from './test-disk.js'
import { MemoryDisk } from './test-disk.js'
import { TestPage } from './test-page.js'
import { type TestEntry, TestProcess } from './test-process.js'
import type { TestWebEntry } from './test-web-worker.js'
import { TestWebWorker } from './test-web-worker.js'

export interface TestHostOptions {
  readonly limits?: Partial<Limits>
  /** Without one, lines go only to `host.logs`. */
  readonly logger?: Logger
  /** Keep stacks and causes from pages, as a packaged app does. */
  readonly packaged?: boolean
  /** Logs a line for each exchange, as in main. */
  readonly trace?: TraceLogOption
  /** An earlier test host's `disk`, to start with what that one persisted. */
  readonly disk?: TestDisk
}

type PageGrant = WindowOptions & { readonly name?: string }

type TestAttachment = Pick<TestPage, 'name' | 'update' | 'setContext' | 'detach'>

const SILENT: Logger = { error: noop, warn: noop, info: noop, debug: noop }

/** The real host, on in-memory ports. */
export class TestHost extends BaseHost {
  /** Every line that any peer has logged. */
  readonly logs: LogRecord[] = []
  readonly disk: TestDisk
  /** Reads a state or a live query, or sets a state, wherever its owner runs. */
  readonly live: ReachLive = liveReacher((target, next) => reachLive(this, target, next))
  /** @internal */
  private stubs: Stubs | undefined
  /** @internal */
  private readonly network: Network
  /** @internal */
  private readonly slept: { ms: number }
  /** @internal */
  private lastWindow = 0
  /** @internal */
  private readonly windows = new WeakMap<PeerGroup, TestAttachment>()

  /** @internal */
  constructor({ limits, logger = SILENT, packaged = false, trace, disk = new MemoryDisk() }: TestHostOptions) {
    const network = new Network()
    const slept = { ms: 0 }
    const clock = {
      time: (): number => performance.now() + slept.ms,
      wallTime: (): number => Date.now(),
      cpuTime: typeof process === 'object' && 'cpuUsage' in process ? cpuTimeOf(process) : undefined,
    }
    super(
      {
        createChannel: network.createChannel,
        logger,
        redact: packaged,
        clock,
        store: disk as MemoryDisk,
        runs: (disk as MemoryDisk).runs,
      },
      { quitDrainMs: 0, ...limits },
      trace,
    )
    this.disk = disk
    this.network = network
    this.slept = slept
    this.logSink.records.add((record) => this.logs.push(record))
  }

  /** Opens a window with this grant, and gives its page's peer. */
  connect(grant: PageGrant = {}): TestPage {
    return new TestPage(this, this.groupFor(grant))
  }

  /**
   * Like `connect`, and makes that page the one behind the app's own `connect()` and `window.portbus`. Clients that the
   * app has already made follow. The window that was the app's until now is closed.
   */
  connectApp(grant: PageGrant = {}): TestPage {
    // It may come from another copy of this module.
    ;(realm.peer as Partial<TestPage> | undefined)?.close?.()
    return new TestPage(this, this.groupFor(grant), true)
  }

  /** A handle on the window that a peer is in, as in main. */
  attachmentOf(peer: PeerInfo | string): TestAttachment | undefined {
    const group = this.sessions.groups.get((typeof peer === 'string' ? peer : peer?.name)?.split('/')[0] as string)
    return group && this.windows.get(group)
  }

  /** Answers from the test in place of a method, a stream, a state or a live query, in whichever peer serves it. */
  stub<C extends AnyContract>(contract: C, handlers: NoInfer<StubHandlers<C>>): Promise<Stub> {
    this.stubs ??= stubsOf(this)
    return this.stubs.add(contract, handlers)
  }

  /** Delays every message to and from a page, a worker or a named peer. `Infinity` holds them until it is lowered. */
  setLatency(peer: TestPage | WorkerHandle | string, ms: number): void {
    const name = typeof peer === 'string' ? peer : peer?.name
    const names = [...this.sessions.groups.keys()]
    if (!names.includes(name?.split('/')[0] as string)) {
      throw badParams(`No peer is named ${quote(name)}.${didYouMean(String(name), names)}`)
    }
    if (!(typeof ms === 'number' && ms >= 0))
      throw badParams(`A latency is milliseconds or Infinity, not ${quote(ms)}.`)
    this.network.setLatency(name, ms)
  }

  /** The machine sleeps and wakes: every peer's clock jumps, and no timer has fired meanwhile. */
  sleep(ms: number): void {
    if (!(Number.isFinite(ms) && ms >= 0)) throw badParams(`sleep takes milliseconds, not ${quote(ms)}.`)
    this.slept.ms += ms
  }

  /** As in main, with a function in place of the entry file: `host.spawn((serve) => serve(searchService))`. */
  spawn(entry: TestEntry, options: WorkerOptions = {}): Worker {
    return this.workers.spawn(this.launcher(entry), 'worker', options)
  }

  run<M extends Runnable>(entry: TestEntry, member: M, ...args: RunArgs<M, OneOffOptions>): RunResult<M>
  run<Result = unknown>(entry: TestEntry, method: string, params?: unknown, options?: OneOffOptions): Promise<Result>
  run(entry: TestEntry, target: Runnable | string, params?: unknown, options?: object): unknown {
    return this.workers.run(() => [this.launcher(entry), 'job'], target, params, options ?? {})
  }

  /** Stands for `new Worker(url)`, for a page's `spawn` and `adopt`. `entry` is given that worker's `connect`. */
  webWorker(entry: TestWebEntry): WebWorker {
    return new TestWebWorker(entry, this.platform.clock)
  }

  /** Ends a worker's processes, or the one with this pid, behind its supervisor's back. */
  crash(worker: WorkerHandle, pid?: number): void {
    const { everywhere } = this.workers
    const own =
      everywhere.find((each) => each === worker) ?? this.workers.web.all.findLast(({ name }) => name === worker.name)
    for (const process of [...(own?.processes ?? [])])
      if (pid === undefined || process.pid === pid) process.killUnannounced()
  }

  /** Lifts every latency first, so that a stop needs no timer. */
  override stop(): Promise<void> {
    this.network.clear()
    return super.stop()
  }

  /** @internal */
  private groupFor(grant: PageGrant): WindowGroup {
    const name = grant?.name ?? this.sessions.freeName(`window-${++this.lastWindow}`)
    checkName(name)
    const window = this.addWindow(name, grant)
    this.windows.set(window.group, {
      name,
      update: (next) => window.update(next),
      setContext: (context) => window.setContext(context),
      detach: () => window.detach(),
    })
    return window
  }

  /** @internal */
  private launcher(entry: TestEntry): Launch {
    return (request) => new TestProcess(entry, request, this.platform.clock)
  }
}

/** A host for unit tests: real validation, grants and workers, and no Electron. */
export function createTestHost(options: TestHostOptions = {}): TestHost {
  return new TestHost(options)
}
