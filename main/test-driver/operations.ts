import type { CallDefaults } from '../../shared/contract/contract.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import type { Gap } from '../../shared/contract/types.js'
import type { TraceRecord } from '../../shared/features/tracing/record.js'
import type { OpenWork } from '../../shared/peer/tool-hooks.js'
import type { JobRequest } from './jobs.js'
import type { LiveTarget } from './live.js'

/** Names the socket that a test listens on. */
export const DRIVER_VARIABLE = 'PORTBUS_TEST_SOCKET'

export const TEST: PeerInfo = { id: 'test', name: 'test', kind: 'utility' }

export interface PeerReport {
  readonly peer: PeerInfo
  /** Left out for a peer that didn't answer. */
  readonly unfinished?: OpenWork[]
}

/** How a stub names its service: by a `name` that may be misspelt, by its `contract`, or as one that comes `later`. */
export type StubCheck = 'name' | 'contract' | 'later'

/** What a test opens through a typed client, other than a call. */
export interface RemoteRead {
  readonly how: 'stream' | 'channel' | 'events' | 'retained'
  readonly name: string
  /** For an event, its key. */
  readonly params: unknown
  readonly peer?: string
  readonly context?: unknown
  readonly priority?: number
}

/** A subscription's first item says that it is ready. */
export interface EventItem {
  readonly isReady?: boolean
  readonly data?: unknown
  readonly gap?: Gap
}

/** What a test may ask of its app. */
export interface DriverOps {
  ready(params: undefined): void
  invoke(params: {
    name: string
    params: unknown
    options: CallDefaults & { peer?: string; priority?: number; context?: unknown }
  }): unknown
  evaluate(params: { source: string; arg: unknown }): unknown
  /** Which of these DevTools targets is the window, and the names of all the windows. */
  findWindow(params: { name: string; targets: string[] }): { target?: string; names: string[] }
  job(params: JobRequest): unknown
  /** Reads a live value, or with `next` sets a state. */
  live(params: { target: LiveTarget; next?: { value: unknown } }): unknown
  setContext(params: { window: string; context: unknown }): void
  /** Of every peer, or of those with this name. */
  unfinished(params: { name?: string }): PeerReport[]
  /** Throws for a name that the directory shows to be wrong. */
  checkStubs(params: { labels: string[]; check: StubCheck }): void
  /** Returns the pids, once the processes have exited. */
  killWorker(params: { name: string; pid?: number }): number[]
  startRecording(params: { id: number }): void
  /** Answers after the records of all that has ended. */
  flushRecording(params: { id: number }): void
  stopRecording(params: { id: number }): void
  /** Replaces the list of stubbed methods, in every peer. */
  stub(params: { labels: [label: string, stub: number][] }): void
}

/** What an app tells its test. */
export interface TestOps {
  recorded(params: { id: number; record: TraceRecord }): void
  dropped(params: { id: number; count: number }): void
}
