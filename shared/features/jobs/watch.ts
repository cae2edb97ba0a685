import { isThenable, type MaybePromise, soon } from '../../base/async.js'
import { BusError, quote } from '../../base/bus-error.js'
import { afterMicrotasks } from '../../base/scheduling.js'
import type { Run } from '../../contract/job.js'
import { isWeb } from '../../protocol/identity.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import { Source, type VersionClock } from '../../rpc/live/source.js'
import { contentKey } from '../../values/content-key.js'
import type { Row } from './replica.js'
import type { TableClient } from './table-client.js'

/** Stands for the time before a mirror's first value. */
const NO_VERSION = -1

/**
 * What one mirror sees of a table: one run, or with no `id` the list. Each run is authorized once for each context of
 * the caller's, and is shown only after that.
 */
export class RunWatch {
  readonly source: Source
  private verdicts = new WeakMap<Row, boolean | 'pending'>()
  /** What is awaited, oldest first: mostly answers of `authorize`. Each has the last version that doesn't need it. */
  private pending = new Map<object, number>()
  private contextKey: string | undefined
  private refusal: { readonly error: object } | undefined
  private lastRefreshed = NO_VERSION
  private isScheduled = false

  /** In a pool, a change may have been made through another process. */
  constructor(
    readonly request: IncomingRequest,
    private readonly table: Pick<TableClient, 'replica' | 'flush'>,
    private readonly id: string | undefined,
    clock: VersionClock,
    isPooled: boolean,
  ) {
    this.source = new Source(clock, isPooled)
    request.onEnd(
      table.replica.listen(id, (row) =>
        this.verdicts.get(row) === false && !this.refusal ? undefined : this.invalidate(),
      ),
    )
    this.source.onAsked = (): void => this.catchUp()
    request.onContextChange = (): void => this.startOver()
    this.refresh()
  }

  private startOver(): void {
    this.verdicts = new WeakMap()
    this.pending = new Map()
    this.contextKey = this.refusal = undefined
    this.lastRefreshed = NO_VERSION
    this.source.clear()
    this.refresh()
  }

  /** A `get()` must see what a handler in this process has set. */
  private catchUp(): void {
    const { pending, lastRefreshed } = this
    const flushed = this.table.flush(this.id)
    if (!flushed) return
    pending.set(flushed, lastRefreshed)
    this.source.invalidate()
    void flushed.then(() => {
      pending.delete(flushed)
      this.schedule()
    })
  }

  private invalidate(): void {
    this.source.invalidate()
    this.schedule()
  }

  private schedule(): void {
    if (this.isScheduled) return
    this.isScheduled = true
    // A list is built in one pass over the table, so all of a turn's changes share that.
    ;(this.id === undefined ? afterMicrotasks : soon)(() => {
      this.isScheduled = false
      this.refresh()
    })
  }

  private refresh(): void {
    const { request, source, id, pending } = this
    const { replica } = this.table
    if (request.ended) return
    const own = id === undefined ? undefined : replica.rows.get(id)
    const unparsed = isWeb(request.env.self) && !request.link.local
    const views: Run[] = []
    for (const row of id === undefined ? replica.rows.values() : own ? [own] : [])
      if ((this.verdicts.get(row) ?? this.judge(row)) === true) views.push(row.view(unparsed))
    this.lastRefreshed = source.due
    const [version = source.due] = pending.values()
    if (version === NO_VERSION || (id !== undefined && pending.size > 0)) return
    if (own && views.length === 0 && request.guard?.authorizes) return this.refuse(version)
    this.refusal = undefined
    source.settle({ value: id === undefined ? Object.freeze(views) : (views[0] ?? null) }, version)
  }

  /** The exchange stays open, since the id may pass to a run that the caller can see. */
  private refuse(version: number): void {
    const { request, source } = this
    if (!this.refusal && source.content) source.clear()
    const { kind, name } = request.link.remote
    const problem = `The ${kind} ${quote(name)} may not see the run ${quote(this.id)} of ${request.label}`
    this.refusal ??= {
      error: new BusError('FORBIDDEN', `${problem}: \`authorize\` refused it.`, { data: { reason: 'authorize' } }),
    }
    source.settle(this.refusal, version)
  }

  private judge(row: Row): boolean | 'pending' {
    const { verdicts, pending } = this
    const answer = this.allows(row)
    const verdict = isThenable(answer) ? 'pending' : (answer as boolean)
    verdicts.set(row, verdict)
    if (!isThenable(answer)) return verdict
    pending.set(row, this.lastRefreshed)
    void answer.then((late) => {
      verdicts.set(row, late as boolean)
      pending.delete(row)
      this.schedule()
    })
    return verdict
  }

  private allows(row: Row): MaybePromise<boolean> {
    const { request } = this
    if (request.guard?.authorizes) return request.guard.allows(request, row.question('subscribe'))
    this.contextKey ??= contentKey(request.context, 'A context')
    return row.contextKey === this.contextKey
  }
}
