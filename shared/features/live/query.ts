import { attempt, soon } from '../../base/async.js'
import { BusError } from '../../base/bus-error.js'
import type { PoolSlots } from '../../rpc/hooks/hooks.js'
import type { CallContext } from '../../rpc/incoming/call-context.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import type { LiveOwner } from '../../rpc/live/owner.js'
import { Source } from '../../rpc/live/source.js'
import { codeOf, toFailure } from '../../values/failure.js'
import { QueryRun, type RunOwner } from './query-run.js'
import type { Tags } from './tags.js'

/** A query that keeps invalidating itself must still let the process do other things. */
const MAX_RUNS_WITHOUT_PAUSE = 8
/** These failures pass by themselves, so the query runs again after a growing pause. */
const PASSING = ['PEER_GONE', 'QUEUE_FULL', 'OVERLOADED']
const FIRST_RETRY_MS = 250
const LAST_RETRY_MS = 30_000

export interface QueryDeps {
  readonly live: LiveOwner
  readonly tags: Tags
  readonly timeoutMs: number
  readonly pool: PoolSlots | undefined
  /** Runs the handler, and gives its result checked and sealed. */
  compute(call: CallContext): unknown
}

/**
 * One peer's live query for one input.
 *
 *     idle → scheduled → running → idle, or scheduled again if it was invalidated meanwhile
 *
 * One run is open at a time. A result that went stale in mid-run is still sent, under the version that its run began
 * with, so a query whose data never rests shows something all the same.
 */
export class Query implements RunOwner {
  readonly source: Source
  private running: QueryRun | undefined
  /** The last run to end. What it read is watched until the next has ended. */
  private last: QueryRun | undefined
  private cancelSchedule: (() => void) | undefined
  private isWaitingToRetry = false
  private isStale = false
  private staleRuns = 0
  private failures = 0
  private startedAt = 0

  constructor(
    private readonly request: IncomingRequest,
    private readonly deps: QueryDeps,
  ) {
    this.source = new Source(deps.live, true)
    this.source.onAsked = (): void => {
      if (this.source.content && 'error' in this.source.content && !this.running) this.onStale()
    }
    request.onContextChange = (): void => {
      this.abandon('was run again for a new context')
      this.source.clear()
      this.onStale()
    }
    request.onEnd(() => this.abandon('is no longer read'))
  }

  onStale(): void {
    this.source.invalidate()
    this.isStale = true
    if (this.isWaitingToRetry) this.unschedule()
    if (!this.running) this.schedule(0)
  }

  onDoubt(): void {
    if (!this.last) this.source.invalidate()
  }

  onTimeout(error: BusError): void {
    const run = this.running as QueryRun
    // One that only waited for a pool's slot is worth another try.
    this.failures = run.hasBegun ? 0 : this.failures + 1
    this.finish(run, { error })
  }

  run(): void {
    const { request, deps } = this
    this.unschedule()
    const run = new QueryRun(request, deps.tags, deps.timeoutMs, this)
    const begin = (): unknown => {
      this.isStale = false
      this.startedAt = deps.live.version
      return run.begin(() => deps.compute(run.call))
    }
    this.running = run
    this.startedAt = deps.live.version
    this.isStale = false
    attempt(
      () => (deps.pool && !request.link.local ? deps.pool.withSlot(request, run.signal, begin) : begin()),
      (value) => this.finish(run, { value }),
      (error) => this.finish(run, { error: this.failureOf(run, error) }),
    )
  }

  private failureOf(run: QueryRun, error: unknown): object {
    const { request } = this
    const failure = toFailure(error, request.declared)
    const code = codeOf(failure)
    if (run.ended) return failure
    if (code === 'INTERNAL_ERROR' || code === 'BAD_RESULT')
      request.env.report.error(`${request.label} failed for "${request.link.remote.name}":`, error)
    if (PASSING.includes(codeOf(error) ?? '')) this.failures++
    else this.failures = 0
    return failure
  }

  private finish(run: QueryRun, content: NonNullable<Source['content']>): void {
    if (this.running !== run) return
    run.end()
    this.running = undefined
    // A run that failed may not have come to name all that it depends on.
    if ('error' in content && this.last) run.inherit(this.last)
    this.last?.release()
    this.last = run
    if ('value' in content) this.failures = 0
    this.source.settle(content, this.isStale ? this.startedAt : this.deps.live.version)
    this.staleRuns = this.isStale ? this.staleRuns + 1 : 0
    if (this.isStale) this.schedule(this.staleRuns > MAX_RUNS_WITHOUT_PAUSE ? 1 : 0)
    else if (this.failures > 0) {
      this.schedule(Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** (this.failures - 1)))
      this.isWaitingToRetry = true
    }
  }

  private schedule(delayMs: number): void {
    if (this.cancelSchedule || this.request.ended) return
    if (delayMs > 0) {
      this.cancelSchedule = this.request.env.clock.after(delayMs, () => this.run())
      return
    }
    let isCancelled = false
    this.cancelSchedule = (): void => {
      isCancelled = true
    }
    soon(() => isCancelled || this.run())
  }

  private unschedule(): void {
    this.cancelSchedule?.()
    this.cancelSchedule = undefined
    this.isWaitingToRetry = false
  }

  private abandon(why: string): void {
    const { running, last } = this
    this.unschedule()
    this.running = this.last = undefined
    running?.end(new BusError('CANCELLED', `${this.request.label} ${why}.`))
    running?.release()
    last?.release()
  }
}
