import type { CallOptions } from '../../../shared/contract/types.js'
import type { Port } from '../../../shared/protocol/port.js'
import type { Packed } from '../../../shared/values/pack.js'

export type WorkerState =
  'asleep' | 'starting' | 'running' | 'paused' | 'restarting' | 'stopping' | 'stopped' | 'failed'

export interface WorkerExit {
  readonly pid: number | undefined
  readonly code: number | undefined
  /** 'replaced' is a process whose cancelled handler would not end. */
  readonly reason: 'stopped' | 'killed' | 'restarted' | 'idle' | 'replaced' | 'crashed' | 'hung'
  /** For 'crashed' and 'hung': what happened. Its `cause` is the uncaught error, if there was one. */
  readonly error: Error | undefined
}

export interface Timing {
  readonly mean: number
  readonly max: number
}

export interface ProcessStats {
  readonly pid: number
  readonly state: 'starting' | 'serving' | 'leaving'
  readonly running: number
}

/** The figures about calls are a pool's. Without a queue, calls never pass the host, and they are 0. */
export interface WorkerStats {
  readonly state: WorkerState
  readonly processes: ProcessStats[]
  /** Restarts after a crash or a hang. */
  readonly restarts: number
  readonly queued: number
  readonly running: number
  readonly completed: number
  /** Calls that got `QUEUE_FULL`. */
  readonly dropped: number
  readonly waitMs: Timing
  readonly runMs: Timing
}

export interface WorkerEvents {
  /** Once for each process that ends. */
  readonly exit: WorkerExit
  /** An uncaught error, a failed start, a hang or a crash loop. */
  readonly error: Error
}

export type WorkerListener<Event extends keyof WorkerEvents> = (value: WorkerEvents[Event]) => unknown

export type FunctionOptions = Pick<CallOptions, 'signal' | 'timeoutMs' | 'retry' | 'priority'>

export type FunctionsClient<F> = {
  readonly [Name in keyof F]: F[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never
}

/** A spawned worker: one utility process, or a pool of them. */
export interface Worker {
  readonly name: string
  /** Resolves once its services are up, and rejects with the cause if they can't start. A lazy one waits for a call. */
  readonly ready: Promise<void>
  readonly pids: number[]
  /** Lets running and queued calls finish, runs `onStop` and exits. New calls get `PEER_GONE`. */
  stop(options?: { readonly drainMs?: number }): Promise<void>
  /** Ends it at once, with no `onStop` and no restart. */
  kill(): Promise<void>
  /** Lets running calls finish and starts afresh, while new calls wait. It also revives a worker that has ended. */
  restart(options?: { readonly drainMs?: number }): Promise<void>
  /** Holds new calls. Resolves once every process does. */
  pause(): Promise<void>
  resume(): Promise<void>
  /** The round trip to its slowest process, in milliseconds. It waits for one that is restarting. */
  ping(options?: { readonly timeoutMs?: number }): Promise<number>
  stats(): WorkerStats
  /** A client of what its entry gave to `serveFunctions`. The options apply to each call. */
  functions<F = Record<string, (...args: unknown[]) => unknown>>(options?: FunctionOptions): FunctionsClient<F>
  /** Returns what removes the listener. */
  on<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): () => void
  once<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): () => void
  off<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): void
  /** The same as `off`. Node's `events.once` needs it. */
  removeListener<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): void
}

export interface LaunchRequest {
  readonly name: string
  readonly args: Packed
  /** For the process: its end of the link to the host. */
  readonly port: Port
  onOutput(stream: 'stdout' | 'stderr', line: string): void
  /** Called once, after the last output, and never before `launch` has returned. */
  onExit(code: number | undefined): void
}

export interface Launched {
  readonly pid: number | undefined
  /** Whether a debugger may hold it still. */
  readonly debugged?: boolean
  /** Works on a process that is busy, and on one that hasn't spawned yet. */
  kill(): void
}

/** How a runtime starts one process. */
export type Launch = (request: LaunchRequest) => Launched
