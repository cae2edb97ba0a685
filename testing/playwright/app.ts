import type { Socket } from 'node:net'
import type { ElectronApplication, Page } from '@playwright/test'
import type { Host } from '../../main/index.js'
import { type DriverOps, TEST, type TestOps } from '../../main/test-driver/operations.js'
import { Pipe } from '../../main/test-driver/pipe.js'
import { stubBinding } from '../../main/test-driver/stub-binding.js'
import { quote } from '../../shared/base/bus-error.js'
import type { AnyContract } from '../../shared/contract/contract.js'
import { checkContract } from '../../shared/contract/describe.js'
import type { Ask, Ops } from '../../shared/protocol/control.js'
import { MAIN } from '../../shared/protocol/identity.js'
import type { ClientDeps, InvokeOptions, MainClient } from './client.js'
import { mainClient } from './client.js'
import { type LeakOptions, LeakWatch } from './leaks.js'
import type { ReachLive } from './live.js'
import { liveReacher } from './live.js'
import { Recording } from './recording.js'
import type { StubOptions } from './stubs.js'
import { type Stub, type StubHandler, type StubHandlers, Stubs } from './stubs.js'
import { until, type WaitOptions, within } from './until.js'

/** What a function that runs in main is given. `Scope` is the second argument of `exposeToTests`. */
export type InMain<Scope> = Scope & { readonly host: Host; readonly electron: typeof import('electron') }

const MAX_OUTPUT_LENGTH = 1_000_000

/** A running app, as a test sees it. */
export class App<Scope = object> {
  /** Resolves to main's exit code, or `null` if a signal ended it. */
  readonly exited: Promise<number | null>
  private readonly connected: Promise<Pipe<TestOps, DriverOps>>
  private readonly targets = new WeakMap<Page, Promise<string>>()
  private readonly stubs = new Stubs((name, params) => this.ask(name, params))
  private readonly recordings = new Map<number, Recording>()
  private lastRecording = 0
  private pipe: Pipe<TestOps, DriverOps> | undefined
  private readonly leaks = new LeakWatch((name, params) => this.ask(name, params))
  private reading = new AbortController()
  private printed = ''
  private hasExited = false

  /** @internal */
  constructor(
    readonly electron: ElectronApplication,
    readonly userData: string,
    socket: Promise<Socket>,
    private readonly cleanUp: () => void,
  ) {
    const child = electron.process()
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on('data', (text) => {
        this.printed = (this.printed + text).slice(-MAX_OUTPUT_LENGTH)
      })
    }
    this.exited = new Promise((resolve) => {
      const onExit = (): void => {
        this.hasExited = true
        resolve(child.exitCode)
      }
      if (child.exitCode === null && child.signalCode === null) child.once('exit', onExit)
      else onExit()
    })
    this.connected = socket.then((opened) => {
      const ops: Ops<TestOps, unknown> = {
        recorded: ({ id, record }) => void this.recordings.get(id)?.records.push(record),
        dropped: ({ id, count }) => {
          const recording = this.recordings.get(id)
          if (recording) recording.dropped += count
        },
      }
      return new Pipe<TestOps, DriverOps>(opened, TEST, MAIN, { ops, forwarded: stubBinding(this.stubs.answer) })
    })
  }

  /** What main has written to stdout and stderr since the launch. */
  get output(): string {
    return this.printed
  }

  get isRunning(): boolean {
    return !this.hasExited
  }

  /** The page of the window that was attached under this name, once it has loaded. */
  async window(name: string, { timeoutMs }: WaitOptions = {}): Promise<Page> {
    if (!this.pipe) await this.open(timeoutMs)
    let names: string[] = []
    const page = await until(async () => {
      const pages = this.electron.windows()
      const targets = await Promise.all(pages.map((each) => this.targetOf(each)))
      const found = await this.ask('findWindow', { name, targets })
      names = found.names
      return found.target === undefined ? undefined : pages[targets.indexOf(found.target)]
    }, timeoutMs)
    if (!page) {
      const known = names.length > 0 ? `The windows are ${names.map(quote).join(', ')}.` : 'No window is attached.'
      throw new Error(`No window named ${quote(name)} has loaded. ${known} A name comes from host.attach.`)
    }
    await page.waitForLoadState()
    await this.leaks.meet(name, page)
    return page
  }

  /** Calls a method as main does. */
  invoke<Result = unknown>(name: string, params?: unknown, options: InvokeOptions = {}): Promise<Result> {
    return this.ask('invoke', { name, params, options }) as Promise<Result>
  }

  /** A typed client that calls, reads and subscribes as main. What it opens ends with the test. */
  use<C extends AnyContract>(contract: C, options: Pick<InvokeOptions, 'peer' | 'context'> = {}): MainClient<C> {
    checkContract(contract, 'use')
    const open: ClientDeps['open'] = async (kind, read, signal) => {
      const either = AbortSignal.any([signal, this.reading.signal])
      return { opened: (this.pipe ?? (await this.open())).open(kind, read.name, read, either) }
    }
    return mainClient(
      { invoke: (...call) => this.invoke(...call), open, job: (request) => this.ask('job', request) },
      contract,
      options,
    )
  }

  /** Reads a state or a live query, or sets a state, wherever its owner runs. */
  readonly live: ReachLive = liveReacher((target, next) => this.ask('live', { target, next }))

  /** Signs a window in or out, as `setContext` on its attachment does. */
  setContext(window: string, context: unknown): Promise<void> {
    return this.ask('setContext', { window, context })
  }

  /** Runs a function in main. It is sent as text, so it sees `arg` and none of the test's variables. */
  evaluate<Result, Arg = undefined>(
    run: (main: InMain<Scope>, arg: Arg) => Result,
    arg?: Arg,
  ): Promise<Awaited<Result>> {
    return this.ask('evaluate', { source: String(run), arg }) as Promise<Awaited<Result>>
  }

  /** Answers from the test in place of the real handler, in whichever peer serves it, now or later. */
  stub<C extends AnyContract>(contract: C, handlers: NoInfer<StubHandlers<C>>, options?: StubOptions): Promise<Stub>
  stub(name: string, handler: StubHandler, options?: StubOptions): Promise<Stub>
  stub(target: AnyContract | string, handlers: unknown, options?: StubOptions): Promise<Stub> {
    return this.stubs.add(target, handlers, options)
  }

  /** Starts to record calls and events, in every peer and on direct links too. */
  async record(): Promise<Recording> {
    const id = ++this.lastRecording
    const recording = new Recording(id, this.ask)
    this.recordings.set(id, recording)
    await this.ask('startRecording', { id })
    return recording
  }

  /** Kills a worker's processes, or the one with this pid, as a crash would. Resolves to their pids once they are gone. */
  killWorker(name: string, { pid }: { readonly pid?: number } = {}): Promise<number[]> {
    return this.ask('killWorker', { name, pid })
  }

  /** Accepts what is open now, so that only what comes later can be a leak. */
  resetBaseline(): Promise<void> {
    return this.leaks.acceptAll()
  }

  /** Rejects if any peer still has more open than at the baseline, and names each thing. */
  expectNoLeaks(options: LeakOptions = {}): Promise<void> {
    return this.leaks.check(options)
  }

  /** @internal */
  beginTest(): Promise<void> {
    return this.leaks.beginTest()
  }

  /** Ends what the test has opened through `use`. @internal */
  stopReading(): void {
    this.reading.abort()
    this.reading = new AbortController()
  }

  /** Undoes what one test has set up. @internal */
  async endTest(): Promise<void> {
    const ids = [...this.recordings.keys()]
    this.recordings.clear()
    await Promise.all([this.stubs.remove(), ...ids.map((id) => this.ask('stopRecording', { id }))])
  }

  /** Quits the app, or kills it if it won't. */
  async close(): Promise<void> {
    if (this.isRunning) await within(this.electron.close().catch(() => {}))
    if (this.isRunning) this.electron.process().kill('SIGKILL')
    await this.exited
    this.cleanUp()
  }

  private readonly ask: Ask<DriverOps> = async (name, params) => {
    return (this.pipe ?? (await this.open())).ask(name, params)
  }

  private async open(timeoutMs?: number): Promise<Pipe<TestOps, DriverOps>> {
    const pipe = await within(Promise.race([this.connected, this.exited.then(() => undefined)]), timeoutMs)
    if (!pipe && !this.isRunning) throw new Error(`The app exited with code ${await this.exited}.\n${this.printed}`)
    if (!pipe) {
      throw new Error(
        "The app is closed to tests. Call exposeToTests(host) from 'portbus/main', and launch it unpackaged.",
      )
    }
    await pipe.ask('ready', undefined)
    this.pipe = pipe
    return pipe
  }

  private targetOf(page: Page): Promise<string> {
    const ask = async (): Promise<string> => {
      const session = await page.context().newCDPSession(page)
      const { targetInfo } = await session.send('Target.getTargetInfo')
      // A frozen page would never answer.
      session.detach().catch(() => {})
      return targetInfo.targetId
    }
    // A page that has closed or crashed is nobody's window.
    const target = this.targets.get(page) ?? ask().catch(() => '')
    this.targets.set(page, target)
    return target
  }
}
