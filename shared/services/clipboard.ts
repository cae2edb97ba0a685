import * as z from 'zod'
import { contract, method } from '../contract/contract.js'

const Text = z.object({ text: z.string() })

export const clipboard = contract('clipboard', {
  /** The text is empty if the clipboard holds none. */
  getText: method({ output: Text }),
  setText: method({ input: Text }),
  hasText: method({ output: z.object({ hasText: z.boolean() }) }),
})
