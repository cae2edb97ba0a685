import type { PeerInfo } from '../../contract/peer-info.js'
import type { KIND_NAMES } from '../../protocol/frames.js'

/** `get` reads a retained event. `event` is one `emit` of a service, and `publish` is one message on a topic. */
export type TraceKind = (typeof KIND_NAMES)[number] | 'event'

/** `refused` is the error `FORBIDDEN`. `cancelled` means that the caller left: an abort, or `break` in a stream. */
export type TraceOutcome = 'ok' | 'error' | 'refused' | 'cancelled' | 'pending'

export interface TraceError {
  readonly code: string
  readonly message: string
  /** What the caller's grant lacks, such as `{ call: ['notes.delete'] }`. */
  readonly missing?: { readonly [verb in 'call' | 'serve' | 'publish' | 'subscribe']?: readonly string[] }
  /** With `payloads`. */
  readonly data?: unknown
}

/** One exchange, as its two ends saw it. Each attempt of a retried call is one. */
export interface TraceRecord {
  /** Unique within one host. */
  readonly id: string
  /** The exchange whose handler made this one. */
  readonly parentId?: string
  /** The outermost exchange above this one, or its own id. */
  readonly rootId: string
  readonly kind: TraceKind
  /** 'namespace.method', a topic, or 'verb host:port' for a packet. */
  readonly name: string
  /** 'host:port'. A service's port is 0, and topics are at '$topics'. */
  readonly address: string
  /** The member, the topic or the packet's verb. */
  readonly method: string
  /** For an event, the peer that emitted it. */
  readonly caller: PeerInfo
  /** Absent for an event, and for a call that was never sent. */
  readonly server?: PeerInfo
  /** The names of the peers that an event or a publish was sent to. */
  readonly receivers?: readonly string[]
  /** As `Date.now()`, with a fraction. */
  readonly startedAt: number
  /** Until the caller had its answer. It is 0 while pending. */
  readonly durationMs: number
  /** Until the handler started: for the service, a link, a pool's slot and a busy process. */
  readonly waitMs: number
  /** In the handler, with its validation. The rest of `durationMs` is the answer's way back. */
  readonly runMs: number
  readonly attempt: number
  /** How many items a stream or a channel has given, or events a subscription. */
  readonly items?: number
  readonly outcome: TraceOutcome
  readonly error?: TraceError
  /** False where only pages and Web Workers reported it, which could have made it up. */
  readonly trusted: boolean
  /** The context that the handler got. Its values are hidden unless the listener asked for `contexts`. */
  readonly context?: unknown
  /** With `payloads`: the params, or the data of an event or a publish. */
  readonly params?: unknown
  /** With `payloads`: the result, or a list of a stream's first items. */
  readonly result?: unknown
  /** With `payloads`: a packet's URI. */
  readonly uri?: string
}

export interface TraceOptions {
  /** Include params, results and error data, with secret fields hidden. */
  readonly payloads?: boolean
  /** Show the values of contexts, with secret fields hidden. */
  readonly contexts?: boolean
  /** About how many characters of one payload to keep. Default 4096. */
  readonly maxPayloadSize?: number
  /** Also report exchanges that are still open, even from before. A later record with the same id replaces each. */
  readonly pending?: boolean
  /** Hears how many reports a peer had to drop, because they came faster than the host took them. */
  readonly onDrop?: (count: number, peer: PeerInfo) => void
  readonly signal?: AbortSignal
}

/** Call it to stop. */
export interface Tracing {
  (): void
  /** Resolves once every peer is tracing, or has had a second to say so. */
  readonly ready: Promise<void>
  /** Resolves once the listener has heard of everything that had ended. A busy peer gets a second to answer. */
  flush(): Promise<void>
}
