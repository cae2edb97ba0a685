import { type Deferred, deferred } from '../shared/base/async.js'
import type { TraceRecord } from '../shared/features/tracing/record.js'
import { payloadText } from './payload-text.js'
import type { LiveRow, RunRow } from './update.js'
import { type BusMap, type Row, sizeOfRow, type Update } from './update.js'

/** What waits for a page that has fallen behind, in rows and in characters. */
const MAX_ROWS = 30_000
const MAX_SIZE = 16_000_000

function textOf(payload: unknown): string | undefined {
  return payload === undefined ? undefined : payloadText(payload)
}

function rowOf(record: TraceRecord): Row {
  const { error } = record
  return {
    id: record.id,
    parentId: record.parentId,
    rootId: record.rootId,
    kind: record.kind,
    name: record.name,
    caller: record.caller.name,
    server: record.server?.name,
    receivers: record.receivers,
    startedAt: record.startedAt,
    durationMs: record.durationMs,
    waitMs: record.waitMs,
    runMs: record.runMs,
    attempt: record.attempt,
    items: record.items,
    outcome: record.outcome,
    trusted: record.trusted,
    uri: record.uri,
    error: error && { ...error, data: textOf(error.data) },
    context: textOf(record.context),
    params: textOf(record.params),
    result: textOf(record.result),
  }
}

/** Holds what the page hasn't taken yet. The page asks for each update, so a slow one is never flooded. */
export class Feed {
  private readonly rows = new Map<string, Row>()
  /** For a page that loads again. */
  private readonly open = new Map<string, Row>()
  private size = 0
  private dropped = 0
  private map: BusMap | undefined
  private mapIsNew = false
  private live: LiveRow[] = []
  private liveIsNew = false
  private runs: RunRow[] = []
  private runsAreNew = false
  /** What the page's cancel button does. */
  cancelRun: ((run: Pick<RunRow, 'job' | 'id' | 'serial'>) => void) | undefined
  private lastRequest = 0
  private news: Deferred<void> | undefined

  add(record: TraceRecord): void {
    this.open.delete(record.id)
    if (this.rows.size >= MAX_ROWS || this.size >= MAX_SIZE) return this.drop(Number(record.outcome !== 'pending'))
    const row = rowOf(record)
    const known = this.rows.get(row.id)
    // Only an open exchange is replaced, so a page that uses an id twice hides nothing.
    this.rows.set(known && known.outcome !== 'pending' ? `${row.id} ${this.rows.size}` : row.id, row)
    // Without payloads, since these are kept for as long as they are open.
    if (row.outcome === 'pending' && this.open.size < MAX_ROWS)
      this.open.set(row.id, { ...row, params: undefined, result: undefined, context: undefined })
    this.size += sizeOfRow(row)
    this.wake()
  }

  drop(count: number): void {
    this.dropped += count
    this.wake()
  }

  setMap(map: BusMap): void {
    if (JSON.stringify(map) === JSON.stringify(this.map)) return
    this.map = map
    this.mapIsNew = true
    this.wake()
  }

  setLive(live: LiveRow[]): void {
    if (JSON.stringify(live) === JSON.stringify(this.live)) return
    this.live = live
    this.liveIsNew = true
    this.wake()
  }

  /** A row that hasn't changed is the same object. */
  setRuns(runs: RunRow[]): void {
    if (runs.length === this.runs.length && runs.every((run, index) => run === this.runs[index])) return
    this.runs = runs
    this.runsAreNew = true
    this.wake()
  }

  /** Waits until there is something to tell. A page that has just loaded gets the map at once. */
  async next(isFirst: boolean): Promise<Update> {
    const request = ++this.lastRequest
    this.mapIsNew ||= isFirst
    if (isFirst) for (const [id, row] of this.open) if (!this.rows.has(id)) this.rows.set(id, row)
    this.liveIsNew ||= isFirst && this.live.length > 0
    this.runsAreNew ||= isFirst && this.runs.length > 0
    this.wake()
    if (this.rows.size === 0 && this.dropped === 0 && !this.mapIsNew && !this.liveIsNew && !this.runsAreNew) {
      this.news = deferred()
      await this.news.promise
    }
    // A request from before a reload must not take the new page's update.
    if (request !== this.lastRequest) return { rows: [], dropped: 0 }
    const update = { rows: [...this.rows.values()], dropped: this.dropped, map: this.mapIsNew ? this.map : undefined }
    const runs = this.runsAreNew ? this.runs : undefined
    const live = this.liveIsNew ? this.live : undefined
    this.rows.clear()
    this.size = this.dropped = 0
    this.mapIsNew = this.liveIsNew = this.runsAreNew = false
    return { ...update, live, runs }
  }

  wake(): void {
    this.news?.resolve()
    this.news = undefined
  }
}
