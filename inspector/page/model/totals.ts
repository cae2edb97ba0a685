import { entryOf } from '../../../shared/base/collections.js'
import type { Row } from '../../update.js'
import { grantText } from '../common/format.js'
import { Histogram } from './histogram.js'

/** Names come from callers, so there may be any number of them. */
export const MAX_GROUPS = 1000
export const OTHER_NAMES = '(other names)'

export interface MethodTotals {
  readonly name: string
  readonly kind: Row['kind']
  readonly durations: Histogram
  failed: number
  waitMs: number
  runMs: number
}

export interface Refusal {
  readonly key: string
  last: Row
  count: number
}

export function linkKey(one: string, other: string): string {
  return one < other ? `${one}\n${other}` : `${other}\n${one}`
}

/** Sums over every exchange that has ended, also those that the list has let go. */
export class Totals {
  readonly methods = new Map<string, MethodTotals>()
  readonly refusals = new Map<string, Refusal>()
  count = 0
  failed = 0
  /** Exchanges in the last second: all of them, and by `linkKey`. */
  rate = 0
  linkRates = new Map<string, number>()
  private linkCounts = new Map<string, number>()
  private countAtTick = 0

  add(row: Row): void {
    const hasRoom = this.methods.size < MAX_GROUPS || this.methods.has(`${row.kind} ${row.name}`)
    const name = hasRoom ? row.name : OTHER_NAMES
    const method = entryOf(this.methods, `${row.kind} ${name}`, () => ({
      name,
      kind: row.kind,
      durations: new Histogram(),
      failed: 0,
      waitMs: 0,
      runMs: 0,
    }))
    const failed = Number(row.outcome === 'error' || row.outcome === 'refused')
    method.durations.add(row.durationMs)
    method.waitMs += row.waitMs
    method.runMs += row.runMs
    method.failed += failed
    this.failed += failed
    this.count++
    if (row.outcome === 'refused') this.addRefusal(row)
    for (const other of row.server === undefined ? (row.receivers ?? []) : [row.server]) {
      const key = linkKey(row.caller, other)
      this.linkCounts.set(key, (this.linkCounts.get(key) ?? 0) + 1)
    }
  }

  /** Turns what was counted in the last `ms` into rates. */
  tick(ms: number): void {
    const perSecond = (count: number): number => Math.round((count * 1000) / ms)
    this.rate = perSecond(this.count - this.countAtTick)
    this.countAtTick = this.count
    this.linkRates = new Map([...this.linkCounts].map(([key, count]) => [key, perSecond(count)]))
    this.linkCounts = new Map()
  }

  private addRefusal(row: Row): void {
    const key = `${row.caller}\n${row.name}\n${grantText(row)}`
    const refusal = entryOf(this.refusals, key, () => ({ key, last: row, count: 0 }))
    refusal.last = row
    refusal.count++
    if (this.refusals.size > MAX_GROUPS) this.refusals.delete(this.refusals.keys().next().value as string)
  }
}
