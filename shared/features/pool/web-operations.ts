import type { Rules } from '../../contract/access.js'
import type { Address } from '../../contract/address.js'
import type { WorkerExit, WorkerStats } from './handle.js'
import type { QueuedCall, SupervisionOptions } from './options.js'

// A page's Web Workers are supervised and queued for by the host, as processes are. The page only creates and
// terminates them. It numbers its handles with `id`, and the host numbers their Web Workers with `pid`.

export const WORKER_ACTIONS = ['ready', 'stop', 'kill', 'restart', 'pause', 'resume', 'ping'] as const

export interface WebWorkerDefinition {
  readonly id: number
  readonly name: string
  readonly serves: Address[] | undefined
  readonly rules: Rules | undefined
  /** Those that are plain data. The host checks them. */
  readonly options: Omit<SupervisionOptions, 'name' | 'serves' | 'grant' | 'args'>
  /** Where `whenFull` is a function: whether it takes the queue, which then has to be sent. */
  readonly whenFull: { readonly readsQueue: boolean } | undefined
}

export type WorkerEvent = readonly ['exit', WorkerExit] | readonly ['error', Error]

export interface WebWorkerHostOps {
  /** It stays open for as long as the host keeps the worker, so its end tells the page that the host has let go. */
  spawnWorker(params: WebWorkerDefinition): void
  /** `ms` is the action's `drainMs` or `timeoutMs`. The news that it causes comes ahead of the answer. */
  controlWorker(params: { id: number; action: (typeof WORKER_ACTIONS)[number]; ms?: number }): unknown
  workerExited(params: { pid: number; problem: string }): void
}

export interface WebWorkerPageOps {
  launchWorker(params: { id: number; pid: number; port: number }): void
  endWorker(params: { id: number; pid: number }): void
  workerNews(params: { id: number; stats: WorkerStats; events: WorkerEvent[] }): void
  /** Answers with what the function returned, or with the `index` of a call in `[arriving, ...queued]`. */
  whenFull(params: { id: number; arriving: QueuedCall; queued: QueuedCall[] }): { index: number; answer?: unknown }
}
