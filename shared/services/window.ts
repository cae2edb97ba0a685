import * as z from 'zod'
import { contract, method, stream } from '../contract/contract.js'

// X11 keeps a window's size in 16 signed bits.
const Length = z.number().min(0).max(32_767)
const Size = z.object({ width: z.number(), height: z.number() })
const State = Size.extend({
  x: z.number(),
  y: z.number(),
  focused: z.boolean(),
  visible: z.boolean(),
  minimized: z.boolean(),
  maximized: z.boolean(),
  fullScreen: z.boolean(),
})
const errors = { NO_WINDOW: z.undefined() }

export type WindowState = z.output<typeof State>

/** Acts on the caller's own window. In a page, import it under another name, so that it doesn't hide the global. */
export const window = contract('window', {
  setTitle: method({ input: z.object({ title: z.string() }), errors }),
  setSize: method({ input: z.object({ width: Length.min(1), height: Length.min(1) }), errors }),
  getSize: method({ output: Size, errors }),
  setMinSize: method({ input: z.object({ width: Length, height: Length }), errors }),
  center: method({ errors }),
  minimize: method({ errors }),
  /** Maximizes the window, or restores one that is maximized. */
  maximize: method({ errors }),
  setFullScreen: method({ input: z.object({ enabled: z.boolean() }), errors }),
  isFullScreen: method({ output: z.object({ result: z.boolean() }), errors }),
  /** Asks the window to close, as its close button does. */
  close: method({ errors }),
  /** The state now, and then each change. A slow reader gets the latest. */
  state: stream({ item: State, errors }),
})
