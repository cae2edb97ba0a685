import type { Clock } from '../../shared/base/clock.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import type { TraceRecord } from '../../shared/features/tracing/record.js'
import { MAX_REPORTS, type SpanReport } from '../../shared/features/tracing/span-report.js'
import { isWeb } from '../../shared/protocol/identity.js'
import { type Ends, merge, type Witnessed } from './merge.js'

/** How long one end's report waits for the other's, which a frozen or dishonest peer never sends. */
const LINGER_MS = 1000
/** Unfinished exchanges that are kept for one peer. */
const MAX_OPEN = MAX_REPORTS
/** Finished exchanges whose other end may still report. */
const MAX_REMEMBERED = 10_000

function hasEnded(end: Witnessed | undefined): boolean {
  return end?.report.endedAt !== undefined
}

/** Whether both speak of one exchange. A page may report on any id, and mustn't get into another peer's record. */
function agree(caller: Witnessed, server: Witnessed): boolean {
  const [called, served] = [caller.report, server.report]
  const isItsServer = called.other === server.by.id || (!isWeb(server.by) && !hasEnded(caller))
  return isItsServer && called.address === served.address && called.method === served.method
}

/** Main and utility processes report their own calls, so a page's word alone never makes them a caller. */
function isHearsay({ caller, server }: Ends): boolean {
  return !caller && server?.report.side === 'server' && isWeb(server.by) && !isWeb(server.other as PeerInfo)
}

function signature(peer: string, { address, method }: SpanReport, end: keyof Ends): string {
  return `${end} ${peer} ${address} ${method}`
}

export function remember<V>(map: Map<string, V>, key: string, value: V): void {
  map.set(key, value)
  if (map.size <= MAX_REMEMBERED) return
  // In one sweep, since a Map is slow to find its first key after many deletions.
  for (const old of map.keys()) if (map.delete(old) && map.size <= MAX_REMEMBERED / 2) break
}

/** Pairs the two reports of each exchange, and gives one final record for it. */
export class Joiner {
  private readonly exchanges = new Map<string, Ends>()
  /** When each exchange that has ended at one end stops waiting for the other, in that order. */
  private readonly lingering = new Map<string, number>()
  /** Exchanges that were recorded without one end, and the peer that may still report it. */
  private readonly late = new Map<string, string>()
  private readonly openCounts = new Map<string, number>()
  private cancelSweep: (() => void) | undefined

  constructor(
    private readonly clock: Clock,
    private readonly emit: (record: TraceRecord) => void,
  ) {}

  add(end: Witnessed): void {
    const { id, side } = end.report
    const slot = side === 'caller' ? 'caller' : 'server'
    if (this.late.get(id) === signature(end.by.id, end.report, slot))
      return void (hasEnded(end) && this.late.delete(id))
    if (!hasEnded(end) && (this.openCounts.get(end.by.id) ?? 0) >= MAX_OPEN) return
    let ends = this.exchanges.get(id) ?? {}
    const same = ends[slot]
    const { caller, server } = slot === 'caller' ? { ...ends, caller: end } : { ...ends, server: end }
    if ((same && (hasEnded(same) || same.by !== end.by)) || (caller && server && !agree(caller, server))) {
      // The app's own process keeps its record. What a page said gives way.
      const isVouchedFor = [ends.caller, ends.server].some((each) => each && !isWeb(each.by))
      if (isVouchedFor && isWeb(end.by)) return
      if (hasEnded(ends.caller) || hasEnded(ends.server)) this.finish(id)
      else this.remove(id)
      ends = {}
    }
    this.count(ends[slot], -1)
    this.count(end, 1)
    ends[slot] = end
    this.exchanges.set(id, ends)
    this.advance(id, ends)
  }

  /** Ends what a peer that has gone had reported as open. */
  left(peer: PeerInfo, now: number): void {
    const error = { code: 'PEER_GONE', message: `"${peer.name}" closed, reloaded or crashed.` }
    for (const ends of [...this.exchanges.values()]) {
      for (const end of [ends.caller, ends.server]) {
        if (end?.by.id !== peer.id || hasEnded(end)) continue
        this.add({ ...end, report: { ...end.report, endedAt: now, error } satisfies SpanReport })
      }
    }
    this.openCounts.delete(peer.id)
  }

  /** The exchanges that are waiting for their other end now. */
  halfEnded(): string[] {
    return [...this.lingering.keys()]
  }

  finish(id: string): void {
    const ends = this.remove(id)
    if (!ends || isHearsay(ends)) return
    const missing = hasEnded(ends.caller) ? 'server' : 'caller'
    const { report } = (missing === 'server' ? ends.caller : ends.server) as Witnessed
    if (!hasEnded(ends[missing]) && report.other !== undefined && report.side !== 'alone') {
      remember(this.late, id, signature(report.other, report, missing))
    }
    this.emit(merge(ends, false))
  }

  stop(): void {
    this.cancelSweep?.()
  }

  private advance(id: string, ends: Ends): void {
    const { caller, server } = ends
    if (!hasEnded(caller) && !hasEnded(server)) return isHearsay(ends) ? undefined : this.emit(merge(ends, true))
    const isAlone = server ? server.report.side === 'alone' : caller?.report.other === undefined
    if (isAlone || (hasEnded(caller) && hasEnded(server))) return this.finish(id)
    if (!this.lingering.has(id)) this.lingering.set(id, this.clock.now() + LINGER_MS)
    this.cancelSweep ??= this.clock.after(LINGER_MS, this.sweep)
  }

  private remove(id: string): Ends | undefined {
    const ends = this.exchanges.get(id)
    this.exchanges.delete(id)
    this.lingering.delete(id)
    this.count(ends?.caller, -1)
    this.count(ends?.server, -1)
    return ends
  }

  private count(end: Witnessed | undefined, change: number): void {
    if (end && !hasEnded(end)) this.openCounts.set(end.by.id, (this.openCounts.get(end.by.id) ?? 0) + change)
  }

  private readonly sweep = (): void => {
    this.cancelSweep = undefined
    const now = this.clock.now()
    for (const [id, dueAt] of this.lingering) {
      if (dueAt > now) {
        this.cancelSweep = this.clock.after(dueAt - now, this.sweep)
        return
      }
      this.finish(id)
    }
  }
}
