import { isReserved, isService, labelOf } from '../../shared/contract/address.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import type { TraceError, TraceOutcome, TraceRecord } from '../../shared/features/tracing/record.js'
import type { SpanReport } from '../../shared/features/tracing/span-report.js'
import { isWeb } from '../../shared/protocol/identity.js'
import { vetMissing } from './sanitize.js'

/** A report, with who reported it and who was at the other end. */
export interface Witnessed {
  readonly report: SpanReport
  readonly by: PeerInfo
  readonly other: PeerInfo | undefined
}

/** At least one is there. */
export interface Ends {
  caller?: Witnessed
  server?: Witnessed
}

/** What a caller can meet although the serving end answered. */
const CALLER_CODES = ['TIMEOUT', 'CANCELLED', 'PEER_GONE', 'BAD_RESULT', 'UNSENDABLE', 'TOO_LARGE']
/** A page's account of when it began a call, or had the answer, may be this far from the serving end's. */
const MAX_SKEW_MS = 3_600_000

function clamp(value: number, min: number, max: number): number {
  return Math.max(min, Math.min(value, max))
}

function errorOf({ caller, server }: Ends): TraceError | undefined {
  const [called, served] = [caller?.report.error, server?.report.error]
  if (!caller || !server) return called ?? served
  if (called?.code === served?.code)
    return isWeb(server.by) && !isWeb(caller.by) ? called && { ...served, ...called } : served
  if (!isWeb(caller.by) && caller.report.endedAt !== undefined) return called
  return served ?? (called && CALLER_CODES.includes(called.code) ? called : undefined)
}

function outcomeOf(kind: SpanReport['kind'], error: TraceError | undefined): TraceOutcome {
  if (!error) return 'ok'
  if (error.code === 'FORBIDDEN') return 'refused'
  return error.code === 'CANCELLED' || (kind === 'subscribe' && error.code === 'PEER_GONE') ? 'cancelled' : 'error'
}

type Timing = Pick<TraceRecord, 'startedAt' | 'durationMs' | 'waitMs' | 'runMs'>

/** Each length comes from one process's clock where it can, and the parts never add up to more than the whole. */
function timingOf({ caller, server }: Ends, leader: SpanReport, isPending: boolean): Timing {
  const served = server?.report
  const outer = caller?.report ?? leader
  const near = (time: number, known: number): number =>
    Math.abs(time - known) > MAX_SKEW_MS && leader !== outer ? known : time
  const startedAt = near(outer.startedAt, leader.startedAt)
  const ranAfter = served?.ranAt === undefined ? undefined : Math.max(0, served.ranAt - startedAt)
  if (isPending) return { startedAt, durationMs: 0, waitMs: ranAfter ?? 0, runMs: 0 }
  const endedAt = outer.endedAt ?? served?.endedAt ?? startedAt
  const durationMs = Math.max(0, near(endedAt, served?.endedAt ?? endedAt) - startedAt)
  if (served?.ranAt === undefined)
    return { startedAt, durationMs, waitMs: outer.kind === 'event' ? 0 : durationMs, runMs: 0 }
  // A handler may end after its caller has given up, or not at all.
  const ran = (served.endedAt ?? Infinity) - served.ranAt
  const runMs = clamp(ran, 0, ran <= durationMs ? ran : durationMs - (ranAfter as number))
  return { startedAt, durationMs, waitMs: Math.min(ranAfter as number, durationMs - runMs), runMs }
}

function withoutAbsent<T extends object>(fields: T): T {
  const present = {} as T
  for (const key in fields) if (fields[key] !== undefined) present[key] = fields[key]
  return present
}

/** One record from what the ends reported. Where they differ, main and utility processes are believed over pages. */
export function merge(ends: Ends, isPending: boolean): TraceRecord {
  const { caller, server } = ends
  const leader = (caller && (!server || !isWeb(caller.by) || isWeb(server.by)) ? caller : server) as Witnessed
  const { id, kind, address, method, rootId } = leader.report
  const [called, served] = [caller?.report, server?.report]
  const failure = isPending ? undefined : errorOf(ends)
  // Unsubscribing is how a subscription ends well.
  const error = kind === 'subscribe' && failure?.code === 'CANCELLED' ? undefined : failure
  const label = labelOf(address, method)
  const paramsFrom = isWeb(server?.by ?? leader.by) && !isWeb(leader.by) ? [called, served] : [served, called]
  return withoutAbsent({
    id,
    parentId: called?.parentId,
    rootId,
    kind,
    name: isService(address) || isReserved(address) ? label : `${method} ${label}`,
    address,
    method,
    caller: caller?.by ?? (server?.other as PeerInfo),
    server: server?.by ?? caller?.other,
    receivers: served?.receivers ?? (kind === 'event' ? called?.receivers : undefined),
    ...timingOf(ends, leader.report, isPending),
    attempt: called?.attempt ?? 1,
    items: served?.items,
    outcome: isPending ? 'pending' : outcomeOf(kind, error),
    error: error && withoutAbsent({ ...error, missing: vetMissing(error.missing) }),
    trusted: !isWeb(leader.by),
    params: paramsFrom.find((each) => each?.params !== undefined)?.params,
    context: served?.context,
    result: served?.result,
    uri: served?.uri,
  })
}

export function withoutPayloads({ params, result, uri, ...record }: TraceRecord): TraceRecord {
  return record.error ? { ...record, error: withoutAbsent({ ...record.error, data: undefined }) } : record
}
