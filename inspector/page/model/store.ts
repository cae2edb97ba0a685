import { type Row, sizeOfRow } from '../../update.js'
import { type Filter, type Test, testOf } from './filter.js'
import { Totals } from './totals.js'

/** What the list keeps, in exchanges and in characters of their text. */
export const MAX_ENTRIES = 50_000
export const MAX_SIZE = 32_000_000
const CLOCK_SLACK_MS = 5

/** One exchange. Its row is replaced while it is open. */
export interface Entry {
  readonly key: number
  /** Its place in the list: when it began, which a page can't put later than its arrival. */
  at: number
  row: Row
  size: number
  matches: boolean
}

/** The latest exchanges, and the totals of all. */
export class Store {
  entries: Entry[] = []
  totals = new Totals()
  dropped = 0
  /** While paused, only the exchanges that are listed as open still change. */
  paused = false
  private readonly open = new Map<string, Entry>()
  private test: Test | undefined
  private size = 0
  private lastKey = 0

  add(rows: Row[], dropped = 0): void {
    if (!this.paused) this.dropped += dropped
    const now = Date.now() + CLOCK_SLACK_MS
    // The view may still hold the old list.
    this.entries = [...this.entries]
    for (const row of rows) {
      const entry = this.open.get(row.id) ?? this.append(row)
      if (!entry) continue
      entry.row = row
      entry.at = Math.min(row.startedAt, now)
      this.size -= entry.size
      entry.size = sizeOfRow(row)
      this.size += entry.size
      entry.matches = this.test?.(row) ?? true
      if (row.outcome === 'pending') this.open.set(row.id, entry)
      else {
        this.open.delete(row.id)
        this.totals.add(row)
      }
    }
    // They arrive as they end, and a nested call should follow the one that made it.
    this.entries.sort((a, b) => a.at - b.at)
    this.trim()
  }

  setFilter(filter: Filter): void {
    this.test = testOf(filter)
    for (const entry of this.entries) entry.matches = this.test?.(entry.row) ?? true
  }

  matching(): Entry[] {
    return this.test ? this.entries.filter(({ matches }) => matches) : this.entries
  }

  /** Everything under the same outermost call. */
  familyOf({ rootId }: Row): Entry[] {
    return this.entries.filter(({ row }) => row.rootId === rootId)
  }

  clear(): void {
    this.entries = []
    this.open.clear()
    this.totals = new Totals()
    this.size = this.dropped = 0
  }

  private append(row: Row): Entry | undefined {
    if (this.paused) return undefined
    const entry = { key: ++this.lastKey, at: 0, row, size: 0, matches: true }
    this.entries.push(entry)
    return entry
  }

  private trim(): void {
    let count = 0
    while (this.entries.length - count > MAX_ENTRIES || this.size > MAX_SIZE) {
      const entry = this.entries[count++] as Entry
      this.size -= entry.size
      if (this.open.get(entry.row.id) === entry) this.open.delete(entry.row.id)
    }
    this.entries.splice(0, count)
  }
}
