import { entryOf } from '../../../shared/base/collections.js'
import type { Row } from '../../update.js'

interface Slice {
  readonly peer: string
  readonly row: Row
  readonly side: 'caller' | 'handler'
  readonly from: number
  readonly ms: number
}

/** Past this many overlapping slices, finding a free lane would cost more than the lanes are worth. */
const MAX_LANE_SEARCH = 256

function slicesOf(row: Row): Slice[] {
  const slices: Slice[] = [{ peer: row.caller, row, side: 'caller', from: row.startedAt, ms: row.durationMs }]
  if (row.server !== undefined && row.runMs > 0) {
    slices.push({ peer: row.server, row, side: 'handler', from: row.startedAt + row.waitMs, ms: row.runMs })
  }
  return slices
}

/** The Trace Event Format: a process for each peer, and an arrow from each call to its handler. */
export function chromeTrace(rows: Row[]): { traceEvents: object[]; displayTimeUnit: string } {
  const slices = rows.flatMap(slicesOf).sort((a, b) => a.from - b.from)
  const origin = slices[0]?.from ?? 0
  const microseconds = (ms: number): number => Math.round(ms * 1000)
  const traceEvents: object[] = []
  const processes = new Map<string, { pid: number; laneEnds: number[] }>()
  const arrows = new Map<Row, number>()
  for (const { peer, row, side, from, ms } of slices) {
    const { pid, laneEnds } = entryOf(processes, peer, () => {
      traceEvents.push({ ph: 'M', name: 'process_name', pid: processes.size + 1, args: { name: peer } })
      return { pid: processes.size + 1, laneEnds: [] }
    })
    const [ts, dur] = [microseconds(from - origin), Math.max(1, microseconds(ms))]
    // Slices on one thread may nest but not overlap, so each takes a lane that is free.
    const free = laneEnds.slice(0, MAX_LANE_SEARCH).findIndex((end) => end < ts)
    const lane = free < 0 ? laneEnds.length : free
    laneEnds[lane] = ts + dur
    const place = { pid, tid: lane + 1, ts, cat: 'portbus' }
    const name = side === 'caller' ? `${row.kind} ${row.name}` : row.name
    traceEvents.push({ ph: 'X', name, dur, ...place, args: side === 'caller' ? row : { id: row.id } })
    if (row.server === undefined || row.runMs === 0) continue
    const id = entryOf(arrows, row, () => arrows.size + 1)
    traceEvents.push({ ph: side === 'caller' ? 's' : 'f', bp: 'e', name: row.name, id, ...place })
  }
  return { traceEvents, displayTimeUnit: 'ms' }
}
