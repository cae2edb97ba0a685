import type { PeerInfo } from '../../contract/peer-info.js'
import type { Call } from '../../contract/types.js'
import type { Uri } from './uri.js'

/** What a caller sends. */
export interface OutgoingPacket<Verb extends string = string> {
  readonly verb: Verb
  readonly uri: string | { readonly href: string }
  readonly payload?: unknown
}

/** What a handler gets. */
export interface Packet<Verb extends string = string, Payload = unknown> {
  readonly verb: Verb
  readonly uri: Uri
  readonly payload: Payload
  readonly sender: PeerInfo
}

export type PacketHandler<Verb extends string = string, Payload = unknown> = (
  packet: Packet<Verb, Payload>,
  call: Call,
) => unknown

/** A packet from `listen`. The first answer counts. One from `send` needs none. */
export interface OpenPacket<Verb extends string = string, Payload = unknown> extends Packet<Verb, Payload> {
  readonly signal: AbortSignal
  respond(value?: unknown): void
  fail(code: string, message?: string, data?: unknown): void
}

export interface Listener<Verb extends string = string, Payload = unknown>
  extends AsyncIterableIterator<OpenPacket<Verb, Payload>> {
  /** Resolves once the address is bound. It never rejects unhandled. */
  readonly ready: Promise<void>
}
