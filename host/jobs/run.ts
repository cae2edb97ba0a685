import type { RunStatus } from '../../shared/contract/job.js'
import type { RunRecord } from '../../shared/features/jobs/operations.js'
import { encodeValue } from '../../shared/values/tagged-json.js'
import type { StoredProgress } from '../state/run-backend.js'

/** About what a run takes beside its values. */
const RUN_BYTES = 256

/** A state, with its size. */
export interface Sized {
  readonly value: unknown
  readonly bytes: number
}

/** A durable run's state as it is on disk. One that has been read from there has no value until it is checked. */
export class Checkpoint {
  constructor(
    readonly state: Sized,
    private encoded?: string,
  ) {}

  get text(): string {
    this.encoded ??= encodeValue(this.state.value)
    return this.encoded
  }
}

/**
 * One run in the host's table.
 *
 *     queued → running → done | failed | cancelled        queued → failed | cancelled
 *        ↑────────┘   a durable run whose process stops or crashes
 *
 * It ends once. A durable run's end is shown only once it is on disk, and `ending` covers the time until then.
 */
export class HostRun {
  status: RunStatus = 'queued'
  outcome: string | undefined
  /** Resolves once its end is shown, to the error if that could not be stored. */
  ending: Promise<Error | undefined> | undefined
  /** Set for a durable run. */
  checkpoint: Checkpoint | undefined
  /** The checkpoint to go back to if a newer one can't be written. */
  lastSaved: Checkpoint | undefined
  crashes = 0
  /** Set while it is not known whether it is the run that crashes its process: how long it must run alone. */
  trialMs: number | undefined
  resumed = false
  isRestarted = false
  /** Whether it is known to fit the contract of the code that would run it. */
  isChecked = true
  /** What it counts for in its table's total. */
  countedBytes = 0

  constructor(
    readonly id: string,
    readonly serial: number,
    readonly startedAt: number,
    public input: string,
    public starter: string,
    public state: Sized,
  ) {}

  get bytes(): number {
    const { id, input, starter, state, outcome } = this
    return RUN_BYTES + id.length + input.length + starter.length + state.bytes + (outcome?.length ?? 0)
  }

  get record(): RunRecord {
    const { id, serial, startedAt, input, starter, status, outcome } = this
    return { id, serial, startedAt, input, starter, status, outcome, state: this.state.value }
  }

  /** For a durable run. */
  progress(changes: Partial<StoredProgress> = {}): StoredProgress {
    const { status, crashes, resumed, outcome } = this
    return { status, crashes, resumed, outcome, state: (this.checkpoint as Checkpoint).text, ...changes }
  }
}
