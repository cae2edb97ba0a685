import { Serializer } from 'node:v8'
import { app, type ForkOptions, type MessagePortMain, type UtilityProcess, utilityProcess } from 'electron'
import type { Launch, Launched, LaunchRequest } from '../../host/workers/api/worker.js'
import { messageOf } from '../../shared/base/bus-error.js'
import { ARGS_VARIABLE, type Boot } from '../../shared/peer/worker/boot.js'
import { PROTOCOL_VERSION } from '../../shared/protocol/frames.js'
import { type Packed, sizeOf } from '../../shared/values/pack.js'
import { mergeEnvironments } from './environment.js'
import { readLines } from './output.js'
import { withSourceMaps } from './source-maps.js'

export interface ProcessOptions extends Pick<ForkOptions, 'execArgv' | 'cwd' | 'allowLoadingUnsignedLibraries'> {
  /** Added to main's own environment. `undefined` takes a variable out. */
  readonly env?: Readonly<Record<string, string | undefined>>
}

/** Windows allows 32,767 characters in a variable. */
const MAX_VARIABLE_LENGTH = 30_000

/**
 * When the OS can't create a process, Electron emits neither `spawn` nor `exit`, so only time can tell. It is counted
 * in ticks, so that time in which main was blocked, and couldn't hear `spawn`, doesn't count.
 */
const SPAWN_TICK_MS = 250
const SPAWN_TICKS = 20
/** A process that is no longer wanted gets less time, since a quit may be waiting. */
const SPAWN_TICKS_ONCE_KILLED = 2
const NOT_CREATED =
  'Error: The system did not create the process. It may be out of memory or processes, or `cwd`, `env` or a security policy may be at fault.'

function argsVariable(args: Packed): string | undefined {
  if (sizeOf(args) > MAX_VARIABLE_LENGTH * 8) return undefined
  const serializer = new Serializer()
  serializer.writeHeader()
  serializer.writeValue(args)
  const text = serializer.releaseBuffer().toString('base64')
  return text.length <= MAX_VARIABLE_LENGTH ? text : undefined
}

class UtilityLaunch implements Launched {
  pid: number | undefined
  readonly debugged: boolean
  private isKilled = false
  private hasExited = false
  private hasReportedExit = false

  constructor(
    private readonly entry: string,
    private readonly options: ProcessOptions,
    private readonly request: LaunchRequest,
  ) {
    this.debugged = Array.isArray(options.execArgv) && options.execArgv.some((flag) => /^--inspect/.test(flag))
    app
      .whenReady()
      .then(() => (this.isKilled ? request.onExit(undefined) : this.watch(this.fork())))
      .catch((error) => {
        request.onOutput('stderr', `Error: ${messageOf(error)}`)
        request.onExit(undefined)
      })
  }

  kill(): void {
    this.isKilled = true
    if (this.pid === undefined || this.hasExited) return
    try {
      // `child.kill()` sends SIGTERM, which a process can catch, and which one that is stopped never sees.
      process.kill(this.pid, 'SIGKILL')
    } catch {
      // It has just exited.
    }
  }

  private fork(): UtilityProcess {
    const { name, args, port } = this.request
    const { env: added, execArgv, cwd, allowLoadingUnsignedLibraries } = this.options
    const defined = <T>(record: Record<string, T | undefined>): Record<string, T> =>
      Object.fromEntries(Object.entries(record).filter((entry): entry is [string, T] => entry[1] !== undefined))
    const env = mergeEnvironments([process.env, added, { [ARGS_VARIABLE]: argsVariable(args) }], process.platform)
    const given = defined({
      execArgv,
      cwd,
      allowLoadingUnsignedLibraries,
    })
    const child = utilityProcess.fork(this.entry, [], {
      ...given,
      env: withSourceMaps(this.entry, env),
      serviceName: name,
      stdio: 'pipe',
    })
    const boot: Boot = { portbus: PROTOCOL_VERSION, args }
    child.postMessage(boot, [port as MessagePortMain])
    return child
  }

  private watch(child: UtilityProcess): void {
    const { request } = this
    const tails = (['stdout', 'stderr'] as const).map((name) =>
      readLines(child[name], (line) => request.onOutput(name, line)),
    )
    let ticks = 0
    const awaitingSpawn = setInterval(() => {
      if (++ticks < (this.isKilled ? SPAWN_TICKS_ONCE_KILLED : SPAWN_TICKS)) return
      clearInterval(awaitingSpawn)
      // Should it start after all, it is killed at once.
      this.isKilled = true
      request.onOutput('stderr', NOT_CREATED)
      this.reportExit(undefined)
    }, SPAWN_TICK_MS)
    child.once('spawn', () => {
      clearInterval(awaitingSpawn)
      this.pid = child.pid
      if (this.isKilled) this.kill()
    })
    child.on('error', (type, location) => request.onOutput('stderr', `FATAL ${type} at ${location}`))
    child.once('exit', (code) => {
      clearInterval(awaitingSpawn)
      this.hasExited = true
      void Promise.all(tails.map((tail) => tail())).then(() => this.reportExit(code))
    })
  }

  private reportExit(code: number | undefined): void {
    if (this.hasReportedExit) return
    this.hasReportedExit = true
    this.request.onExit(code)
  }
}

/** Starts `entry` in a utility process, once the app is ready. */
export function utilityLauncher(entry: string, options: ProcessOptions): Launch {
  return (request) => new UtilityLaunch(entry, options, request)
}
