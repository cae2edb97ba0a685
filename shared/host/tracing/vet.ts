import { KIND_NAMES, MAX_NAME_LENGTH } from '../../link/frames.js'
import type { PeerInfo } from '../../peer/identity.js'
import { isObject } from '../../support/collections.js'
import type { TraceError } from '../../tracing/record.js'
import {
  MAX_BATCH_SIZE,
  MAX_RECEIVERS,
  MAX_SIGHTINGS,
  MAX_TEXT_LENGTH,
  type Sighting,
  type TraceBatch,
} from '../../tracing/sighting.js'
import { clip, Snapshot } from '../../tracing/snapshot.js'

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

function vetSighting(given: unknown, from: PeerInfo, payload: (value: unknown) => unknown): Sighting | undefined {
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
    kind: kind as Sighting['kind'],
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
    params: payload(given.params),
    result: payload(given.result),
    uri: text(given.uri, MAX_TEXT_LENGTH + SLACK),
  }
}

export function vetBatch(given: unknown, from: PeerInfo, payloadSize: number): TraceBatch {
  const all = isObject(given) && Array.isArray(given.sightings) ? given.sightings : []
  const allowed = 2 * payloadSize + SLACK
  let size = 0
  const payload = (value: unknown): unknown => {
    if (payloadSize === 0 || value === undefined || size > 2 * MAX_BATCH_SIZE) return undefined
    const snapshot = new Snapshot(allowed)
    const copy = snapshot.of([value, 0], false)
    size += allowed - snapshot.left
    return copy
  }
  const sightings = all.slice(0, MAX_SIGHTINGS).flatMap((each) => vetSighting(each, from, payload) ?? [])
  return {
    sightings,
    dropped: Math.floor(amount(isObject(given) && given.dropped) ?? 0) + all.length - sightings.length,
  }
}
