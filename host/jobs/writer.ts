import { BusError, messageOf, quote } from '../../shared/base/bus-error.js'
import type { Log } from '../../shared/base/log.js'
import { afterMicrotasks } from '../../shared/base/scheduling.js'
import type { RunBackend, RunWrite } from '../state/run-backend.js'

interface Queued {
  readonly write: RunWrite
  readonly done: (error: BusError | undefined) => void
  readonly isOwed: boolean
}

/** Writes durable runs, in order. All that one turn of main's event loop asks for shares a commit. */
export class RunWriter {
  private queued: Queued[] = []
  /** Writes that have failed, of things that have happened all the same. They go with the next commit. */
  private owed: RunWrite[] = []
  private isClosed = false

  constructor(
    private readonly backend: RunBackend,
    private readonly report: Log,
  ) {}

  /** `done` runs right after the commit, before anything else can see the table. */
  add(write: RunWrite, done: Queued['done'], isOwed = false): void {
    if (this.isClosed) return done(new BusError('PEER_GONE', 'The host has stopped.'))
    if (this.queued.push({ write, done, isOwed }) === 1) afterMicrotasks(() => this.queued.length > 0 && this.commit())
  }

  close(): void {
    if (this.queued.length + this.owed.length > 0) this.commit()
    this.isClosed = true
    this.backend.close()
  }

  private commit(): void {
    const { queued, owed } = this
    this.queued = []
    let failure: { readonly cause: unknown } | undefined
    try {
      this.backend.write([...owed, ...queued.map(({ write }) => write)])
      this.owed = []
    } catch (cause) {
      failure = { cause }
      const late = queued.filter(({ isOwed }) => isOwed).map(({ write }) => write)
      this.owed = [...owed, ...late]
      if (late.length > 0) this.report.error(`What became of some runs is not stored yet. ${messageOf(cause)}`)
    }
    for (const { write, done } of queued) {
      const { scope, id } = write
      const problem = `The run ${quote(id)} of ${scope.namespace}.${scope.member} could not be stored`
      done(failure && new BusError('PERSIST_FAILED', `${problem}: ${messageOf(failure.cause)}`, failure))
    }
  }
}
