import type { Address } from '../../contract/address.js'
import type { RunStatus } from '../../contract/job.js'
import type { PeerInfo } from '../../contract/peer-info.js'
import type { Difference } from '../../values/diff/diff.js'

// The host keeps each job's table of runs and decides what runs where, so a run outlasts the process that it is in.
// Each process that serves the job has a replica of the table. It checks callers, serves mirrors, and runs handlers.
// It names itself in these operations by a `handle` of its own choosing.

/** A value that has passed a schema. Where the schema transforms, `given` is what to parse a second time. */
export interface Parsed {
  readonly value: unknown
  readonly given?: unknown
}

/** Who started a run. `context` is parsed by the contract's schema, and `wholeContext` is what `job.use` carries. */
export interface Starter {
  readonly peer: PeerInfo
  readonly context: unknown
  readonly wholeContext: unknown
}

/** One row of a table. What never changes is tagged JSON, which the host stores and passes on without reading it. */
export interface RunRecord {
  readonly id: string
  /** Tells apart the runs that have had one id. */
  readonly serial: number
  readonly startedAt: number
  /** A `Parsed`. */
  readonly input: string
  /** A `Starter`. */
  readonly starter: string
  status: RunStatus
  state: unknown
  /** A `Parsed` once it is `done`, and an error once it has `failed`. */
  outcome: string | undefined
}

/** Within one process a state is passed as it is. */
export type StateChange = { readonly value: unknown } | { readonly difference: Difference }

export type RunChange =
  | { readonly type: 'put'; readonly id: string; readonly record: RunRecord }
  | { readonly type: 'state'; readonly id: string; readonly change: StateChange }
  | ({ readonly type: 'status'; readonly id: string } & Pick<RunRecord, 'status' | 'outcome'>)
  | { readonly type: 'remove'; readonly id: string }

/** A durable run that other code may have written. Its `state` is tagged JSON too. */
export type UncheckedRun = Omit<RunRecord, 'state' | 'startedAt'> & { readonly state: string }

/** The run as today's contract reads it. With `misfit`, an error, it doesn't fit. */
export type CheckedRun = Omit<RunRecord, 'status' | 'startedAt'> & { readonly misfit?: string }

export interface JobPlan {
  readonly concurrency: number
  readonly durable: boolean
  readonly maxCrashes: number
}

/** Each answers `false` where the run that was authorized is no longer the one with that id. */
interface RunOps {
  /** `replaces` is the serial of the ended run that has the id. Without `state`, it goes on from that run's. */
  startRun(params: {
    handle: number
    id: string
    input: string
    starter: string
    replaces?: number
    state?: { value: unknown }
  }): boolean
  cancelRun(params: { handle: number; id: string; serial: number }): boolean
  removeRun(params: { handle: number; id: string; serial: number }): boolean
}

export interface JobHostOps extends RunOps {
  openJob(params: { handle: number; address: Address; member: string; plan: JobPlan }): UncheckedRun[]
  /** The table arrives before the answer, and each change after it. */
  attachJob(params: { handle: number; checked: CheckedRun[] }): void
  /** The service is stopping, and its handlers have been told. Its replica stays current until `closeJob`. */
  stopJob(params: { handle: number }): void
  closeJob(params: { handle: number }): void
  /** From a mirror whose service has gone for good: for each run that it shows, whether that has failed or gone too. */
  lostRuns(params: { address: Address; member: string; runs: { id: string; startedAt: number }[] }): boolean[]
  /** With `isCheckpoint`, it answers once a durable run's state is on disk. */
  updateRun(params: { attempt: number; change?: StateChange; isCheckpoint: boolean }): void
  /** The handler has returned. Without `end`, it had been told to stop. */
  finishRun(params: { attempt: number; end?: { status: 'done' | 'failed'; outcome: string } }): void
}

export interface JobPeerOps {
  runChanges(params: { handle: number; changes: RunChange[] }): void
  /** An attempt is one call of a handler. With `isRestarted`, the run has been through a crash, a stop or a launch. */
  beginRun(params: { handle: number; attempt: number; id: string; resumed: boolean; isRestarted: boolean }): void
  abortRun(params: { attempt: number; code: string; message: string }): void
}
