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

/** What `spawn` gives, in main and in a page. */
export interface WorkerHandle {
  readonly name: string
  /** Resolves once its services are up, and rejects with the cause if they can't start. A lazy one waits for a call. */
  readonly ready: Promise<void>
  /** Of its live processes. A Web Worker has no process of its own, and gets a number from the host. */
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
  /** Returns what removes the listener. */
  on<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): () => void
  once<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): () => void
  off<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): void
  /** The same as `off`. Node's `events.once` needs it. */
  removeListener<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): void
}
