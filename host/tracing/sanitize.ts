import { isObject } from '../../shared/base/collections.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import type { TraceError } from '../../shared/features/tracing/record.js'
import { clip, Snapshot } from '../../shared/features/tracing/snapshot.js'
import {
  MAX_BATCH_SIZE,
  MAX_RECEIVERS,
  MAX_REPORTS,
  MAX_TEXT_LENGTH,
  type SpanReport,
  type TraceBatch,
} from '../../shared/features/tracing/span-report.js'
import { KIND_NAMES, MAX_NAME_LENGTH } from '../../shared/protocol/frames.js'

// A page can answer the host with anything. What it reports is rebuilt here, field by field and within bounds.

const KINDS: readonly unknown[] = [...KIND_NAMES, 'event']
const VERBS = ['call', 'serve', 'publish', 'subscribe'] as const
/** An honest peer's payloads and texts pass their limits by the note that says what was cut. */
const SLACK = 256
const MAX_TIME = 8e15

function text(value: unknown, length: number = MAX_NAME_LENGTH): string | undefined {
  return typeof value === 'string' ? clip(value, length) : undefined
}

function amount(value: unknown): number | undefined {
  return typeof value === 'number' && value >= 0 && value <= MAX_TIME ? value : undefined
}

function names(value: unknown): string[] | undefined {
  return Array.isArray(value) ? value.slice(0, MAX_RECEIVERS).flatMap((each) => text(each) ?? []) : undefined
}

/** A handler may throw `FORBIDDEN` with any data, so this holds for every peer's errors. */
export function vetMissing(missing: unknown): TraceError['missing'] {
  if (!isObject(missing)) return undefined
  const entries = VERBS.map((verb) => [verb, names(missing[verb])] as const).filter(([, list]) => list?.length)
  return entries.length > 0 ? Object.fromEntries(entries) : undefined
}

function vetReport(
  given: unknown,
  from: PeerInfo,
  payload: (value: unknown, size?: number) => unknown,
): SpanReport | undefined {
  if (!isObject(given)) return undefined
  const { side, kind, error } = given
  const [id, rootId, address, method, other] = [given.id, given.rootId, given.address, given.method, given.other].map(
    (each) => text(each),
  )
  const startedAt = amount(given.startedAt)
  if ((side !== 'caller' && side !== 'server' && side !== 'alone') || !KINDS.includes(kind)) return undefined
  if (!rootId || address === undefined || method === undefined || startedAt === undefined) return undefined
  if (side !== 'caller' && other === undefined) return undefined
  if (!id?.startsWith(`${side === 'server' ? other : from.id}#`)) return undefined
  return {
    id,
    side,
    kind: kind as SpanReport['kind'],
    address,
    method,
    rootId,
    parentId: text(given.parentId),
    attempt: amount(given.attempt),
    startedAt,
    other,
    ranAt: amount(given.ranAt),
    endedAt: amount(given.endedAt),
    items: amount(given.items),
    receivers: names(given.receivers),
    error: isObject(error)
      ? {
          code: text(error.code) ?? 'INTERNAL_ERROR',
          message: text(error.message, MAX_TEXT_LENGTH + SLACK) ?? '',
          missing: vetMissing(error.missing),
          data: payload(error.data),
        }
      : undefined,
    context: payload(given.context, MAX_TEXT_LENGTH),
    params: payload(given.params),
    result: payload(given.result),
    uri: text(given.uri, MAX_TEXT_LENGTH + SLACK),
  }
}

export function vetBatch(given: unknown, from: PeerInfo, payloadSize: number): TraceBatch {
  const all = isObject(given) && Array.isArray(given.reports) ? given.reports : []
  let size = 0
  const payload = (value: unknown, asked = payloadSize): unknown => {
    const allowed = 2 * asked + SLACK
    if (asked === 0 || value === undefined || size > 2 * MAX_BATCH_SIZE) return undefined
    const snapshot = new Snapshot(allowed)
    const copy = snapshot.of([value, 0], false)
    size += allowed - snapshot.left
    return copy
  }
  const reports = all.slice(0, MAX_REPORTS).flatMap((each) => vetReport(each, from, payload) ?? [])
  return {
    reports,
    dropped: Math.floor(amount(isObject(given) && given.dropped) ?? 0) + all.length - reports.length,
  }
}
