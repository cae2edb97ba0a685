import type { Address } from '../../contract/address.js'
import type { TraceError, TraceKind } from './record.js'

/** What one end saw of an exchange. The host joins the two ends' reports into a record. */
export interface SpanReport {
  /** `peerId#serial`, of the peer that numbered it. */
  readonly id: string
  /** `alone` is a serving end whose caller will report nothing. */
  readonly side: 'caller' | 'server' | 'alone'
  readonly kind: TraceKind
  readonly address: Address
  readonly method: string
  readonly rootId: string
  readonly parentId?: string
  readonly attempt?: number
  readonly startedAt: number
  /** The id of the peer at the other end, once there is one. */
  other?: string
  ranAt?: number
  endedAt?: number
  items?: number
  receivers?: string[]
  error?: TraceError
  context?: unknown
  params?: unknown
  result?: unknown
  uri?: string
}

export interface TraceSettings {
  /** 0 for no payloads. */
  readonly payloadSize: number
  readonly pending: boolean
  /** How many have asked for `pending` so far. Each new one is told of what is open already. */
  readonly listeners: number
  readonly contexts: boolean
}

export interface TraceBatch {
  readonly reports: SpanReport[]
  readonly dropped: number
}

/** What a peer holds for the host, in reports and in characters of payload. */
export const MAX_REPORTS = 20_000
export const MAX_BATCH_SIZE = 8_000_000
export const MAX_TEXT_LENGTH = 2048
export const MAX_RECEIVERS = 64

/** What a peer tells the host about tracing. */
export interface TraceHostOps {
  /** It has something new for `trace`. It says so once for each time that it is asked. */
  traced(params: undefined): void
}

export interface TracePeerOps {
  /** Hands over what this peer has traced, and says how to go on. Without settings it stops. */
  trace(params: TraceSettings | undefined): TraceBatch
}
