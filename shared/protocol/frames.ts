import type { Address } from '../contract/address.js'
import { isPacked, type Packed } from '../values/pack.js'
import type { Chunk } from '../values/placeholder.js'

/** Goes up with any change to a frame or a control operation. `CLOSE` never changes, so a mismatch can be told. */
export const PROTOCOL_VERSION = 2

// From the caller.
export const OPEN = 0
export const CANCEL = 1
export const INPUT = 2
export const INPUT_END = 3
export const CREDIT = 4
export const HANDLED = 5
// From the serving end.
export const RESULT = 6
export const FAILURE = 7
export const PROGRESS = 8
export const ITEM = 9
export const CHUNK = 10
export const READY = 11
export const INPUT_CREDIT = 12
export const EVENT = 13
export const GAP = 14
export const REFUSED = 15
// About the link itself.
export const ACK = 16
export const PORT = 17
export const CLOSE = 18
export const TIME = 19
export const PING = 20
export const PONG = 21
export const ORDER = 22

// The kinds of exchange.
export const CALL = 0
export const SEND = 1
export const STREAM = 2
export const CHANNEL = 3
export const SUBSCRIBE = 4
export const GET = 5
export const PUBLISH = 6
export type Kind = 0 | 1 | 2 | 3 | 4 | 5 | 6
export const KIND_NAMES = ['call', 'send', 'stream', 'channel', 'subscribe', 'get', 'publish'] as const

/** The limit that each kind of exchange counts towards. */
export const LIMIT_OF_KIND = [
  'maxCalls',
  'maxSends',
  'maxStreams',
  'maxStreams',
  'maxSubscriptions',
  'maxCalls',
  'maxSends',
] as const
export type Load = Record<(typeof LIMIT_OF_KIND)[Kind], number>

export function noLoad(): Load {
  return { maxCalls: 0, maxSends: 0, maxStreams: 0, maxSubscriptions: 0 }
}

/** The id of a control operation that wants no reply. */
export const NOTE_ID = 0
export const MAX_BATCH_FRAMES = 1024
export const MAX_NAME_LENGTH = 1024

/** The rarer parts of an `OPEN`. A receiver checks each field where it reads it. */
export interface Extra {
  uri?: string
  slot?: number
  progress?: boolean
  /** The caller's mirrors show a guess at this call's effect, so they need to know which changes it makes. */
  optimistic?: boolean
  /** The number of a context that the caller has stated on this link. Within one peer it is the context's cell. */
  context?: number | object
  /** Each progress report moves the deadline to this far ahead. */
  renewMs?: number
  /** The caller will parse the replies itself, so a transform must not be applied twice. */
  unparsed?: boolean
  /** It was refused once and sent again, so it isn't refused for being late. */
  resent?: boolean
  /** In a call to `$relay`: where the host is to take it. */
  relay?: { address: Address; target?: string; priority: number }
  /** What a caller wants of a job. It needs no slot of a pool's. The params are the input of `start`. */
  job?: { name: 'start' | 'result' | 'cancel' | 'remove' | 'watch'; id?: string; resume?: boolean }
  /** The options of a publish or of a subscription to topics. */
  topic?: Packed
  /** While tracing: the caller's number for the exchange, and the id of the outermost one above it. */
  trace?: [serial: number, rootId: string]
}

export type EventMeta = [topic: string, id: string, source: string, time: number, correlationId?: string]

export type OpenFrame = [
  type: typeof OPEN,
  id: number,
  kind: Kind,
  address: Address,
  method: string,
  value: Packed,
  timeoutMs: number,
  extra?: Extra,
]

export type CallerFrame =
  | [type: typeof CANCEL, id: number, timedOut: boolean]
  | [type: typeof INPUT, id: number, value: Packed]
  | [type: typeof INPUT_END, id: number, isEarly?: boolean]
  | [type: typeof CREDIT, id: number, items: number, bytes: number]
  | [type: typeof HANDLED, id: number, token: number, taken: boolean, failure?: Packed]

export type ServerFrame =
  | [type: typeof RESULT, id: number, value: Packed]
  | [type: typeof FAILURE, id: number, error: Packed, isRefusal?: boolean]
  | [type: typeof PROGRESS, id: number, value: Packed]
  | [type: typeof ITEM, id: number, value: Packed, header?: unknown]
  | [type: typeof CHUNK, id: number, index: number, length: number, chunk: Chunk]
  | [type: typeof READY, id: number]
  | [type: typeof INPUT_CREDIT, id: number, items: number, bytes: number]
  | [type: typeof EVENT, id: number, value: Packed, meta?: EventMeta, token?: number, alsoFor?: number[]]
  | [type: typeof GAP, id: number, missed: number]
  | [type: typeof REFUSED, id: number]

export type LinkFrame =
  | [type: typeof ACK, frames: number, bytes: number]
  | [type: typeof PORT, token: number]
  | [type: typeof CLOSE, code: string, message: string, drained?: boolean]
  | [type: typeof TIME, wallTime: number]
  | [type: typeof PING, serial: number]
  | [type: typeof PONG, serial: number]
  /** A mark on this link. With `route`: what follows must wait until that route has come to `count`. */
  | [type: typeof ORDER, count: number, route?: number]

export type EventFrame = Extract<ServerFrame, { 0: typeof EVENT }>

export type Frame = OpenFrame | CallerFrame | ServerFrame | LinkFrame

function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0
}

function isName(value: unknown): boolean {
  return typeof value === 'string' && value.length <= MAX_NAME_LENGTH
}

/** Checks a frame's shape. Its values are checked where they are read. */
export function isFrame(frame: unknown): frame is Frame {
  if (!Array.isArray(frame)) return false
  const type: unknown = frame[0]
  if (type === CLOSE) return isName(frame[1]) && typeof frame[2] === 'string'
  if (!isCount(type) || type > ORDER || !isCount(frame[1])) return false
  switch (type) {
    case OPEN: {
      const { 2: kind, 3: address, 4: method, 5: value, 6: timeoutMs, 7: extra } = frame
      const hasNames = isCount(kind) && kind <= PUBLISH && isName(address) && isName(method)
      const hasExtra = extra === undefined || (typeof extra === 'object' && extra !== null && isPacked(extra.topic))
      return hasNames && hasExtra && isPacked(value) && typeof timeoutMs === 'number' && timeoutMs >= 0
    }
    case CREDIT:
    case INPUT_CREDIT:
      return isCount(frame[2]) && isCount(frame[3])
    case CHUNK:
      return isCount(frame[2]) && isCount(frame[3]) && (typeof frame[4] === 'string' || ArrayBuffer.isView(frame[4]))
    case EVENT:
      return isPacked(frame[2]) && (frame[5] === undefined || Array.isArray(frame[5]))
    case HANDLED:
      return isCount(frame[2]) && isPacked(frame[4])
    case GAP:
    case ACK:
      return isCount(frame[2])
    default:
      return isPacked(frame[2])
  }
}
