import type { Stamp } from '../../protocol/route-order.js'
import { FIRST_PAINT, HELLO, PICKED, PROBE, WAKE } from './handshake.js'

// A captured message stays on Electron's IPC, which a page can't write to. It travels on one of these channels, as
// `document, channel, ...args, stamper`. One with ports has that list as its only value.

export const CAPTURED_SEND = 'portbus:send'
export const CAPTURED_SYNC = 'portbus:send-sync'
export const CAPTURED_INVOKE = 'portbus:invoke'
export const CAPTURED_POST = 'portbus:post'

const OWN = new Set([
  FIRST_PAINT,
  HELLO,
  PICKED,
  PROBE,
  WAKE,
  CAPTURED_SEND,
  CAPTURED_SYNC,
  CAPTURED_INVOKE,
  CAPTURED_POST,
])

export function isOwnChannel(channel: string): boolean {
  return OWN.has(channel)
}

export interface Stamper {
  readonly stamp: Stamp
}

/** A message without a channel only uses up its stamp. */
export type CapturedMessage = [document: string, channel: string | null, ...args: unknown[], stamp: Stamper | Stamp]

/** The failure is the text of what the handler threw, or a refusal. */
export type InvokeReply = [result: unknown, failure: string | Refusal | undefined, stamper?: Stamper]

/** Also the return value of a `sendSync` that was refused. */
export interface Refusal {
  readonly portbusRefusal: string
  readonly message: string
}
