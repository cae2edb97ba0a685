import type { HealthStatus } from '../shared/contract/health.js'
import type { RunStatus } from '../shared/contract/job.js'
import type { PeerKind } from '../shared/contract/peer-info.js'
import type { TraceError, TraceRecord } from '../shared/features/tracing/record.js'

// What main sends to the inspector's page, as JSON.

/** A record with its peers as names and its payloads as text. */
export interface Row extends Omit<TraceRecord, 'caller' | 'server' | 'address' | 'method' | 'error'> {
  readonly caller: string
  readonly server?: string
  readonly error?: TraceError & { readonly data?: string }
  readonly context?: string
  readonly params?: string
  readonly result?: string
}

/** `idle` is something that is expected and not up, such as a lazy worker. */
export type Status = HealthStatus | 'idle'

export interface MapService {
  readonly name: string
  readonly status: Status
  readonly message?: string
  readonly needs: string[]
  /** A line for each member that has a description. */
  readonly descriptions?: string[]
}

/** Main, a window, a Web Worker, or a worker with all of its processes. */
export interface MapPeer {
  readonly name: string
  readonly kind: PeerKind
  readonly status: Status
  readonly services: MapService[]
  /** For a window with a context: the names of its fields. */
  readonly context?: string[]
  /** Those of its own, each as 'name value'. */
  readonly limits?: string[]
  readonly worker?: {
    readonly state: string
    readonly processes: number
    readonly restarts: number
    readonly queued: number
  }
}

export interface BusMap {
  readonly peers: MapPeer[]
  /** Pairs of names. */
  readonly links: [string, string][]
}

/** A state's value for one key, or one peer's live query. Its payloads are text. */
export interface LiveRow {
  readonly name: string
  readonly kind: string
  readonly owner: string
  readonly key?: string
  readonly value?: string
  /** The code that a live query has failed with. */
  readonly error?: string
  readonly mirrors: { readonly peer: string; readonly isBehind: boolean }[]
  readonly changes: {
    readonly at: number
    readonly bytes: number
    readonly edits: { readonly path: string; readonly what: string; readonly value?: string }[]
  }[]
}

/** One run of a job. Its payloads are text. */
export interface RunRow {
  /** With `id` and `serial`, it names the run to main. */
  readonly job: string
  readonly id: string
  readonly serial: number
  readonly name: string
  readonly owner: string
  readonly status: RunStatus
  readonly startedAt: number
  readonly startedBy: string
  readonly isDurable: boolean
  readonly crashes: number
  readonly input?: string
  readonly state?: string
  readonly output?: string
  readonly error?: { readonly code: string; readonly message: string }
}

export interface Update {
  readonly rows: Row[]
  /** Exchanges that were lost on the way, since the last update. */
  readonly dropped: number
  /** Only when it has changed. */
  readonly map?: BusMap
  /** Only when they have changed. */
  readonly live?: LiveRow[]
  /** Only when they have changed. */
  readonly runs?: RunRow[]
}

/** About how many characters a row holds. */
export function sizeOfRow({ name, context, params, result, error, uri, receivers }: Row): number {
  const texts = [name, context, params, result, error?.message, error?.data, uri, receivers?.join()]
  return texts.reduce(
    (sum: number, text) => sum + (text?.length ?? 0),
    error?.missing ? JSON.stringify(error.missing).length : 0,
  )
}
