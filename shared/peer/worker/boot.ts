import type { Packed } from '../../values/pack.js'

/** Holds a worker's args, serialized by V8 and in base64, so that `peer.args` needn't wait for a message. */
export const ARGS_VARIABLE = 'PORTBUS_ARGS'

/** The host's one message on `parentPort`. It comes with the port. */
export interface Boot {
  /** The host's protocol version. */
  readonly portbus: number
  readonly args: Packed
}
