/** The `ipcRenderer` channels that a preload and the host meet on. These never change, so a mismatch can be told. */
export const HELLO = 'portbus:hello'
export const PROBE = 'portbus:probe'
export const WAKE = 'portbus:wake'
export const PICKED = 'portbus:picked'
export const FIRST_PAINT = 'portbus:first-paint'

/** Sent from the preload's own world, with the port. The host believes it only where its own view agrees. */
export interface Hello {
  readonly version: number
  readonly origin: string
  readonly url: string
  /** Tells one document of a frame from the next. */
  readonly document: string
  /** Counts the document's links, from 1. A hello without a port has 0. */
  readonly route?: number
}
