import { contract, job, method } from 'portbus'
import * as z from 'zod'

const Text = z.object({ text: z.string() })
const context = z.object({ user: z.string() })

/** `reply` writes half of its words, waits for its gate to open, and writes the rest. */
export const chatAt = (place: string) =>
  contract(`chat-${place}`, { reply: job({ input: z.number(), state: Text, output: z.number() }) }, { context })

const Export = z.object({
  steps: z.number(),
  since: z.date().optional(),
  crashes: z.boolean().optional(),
  password: z.string().meta({ secret: true }).optional(),
})

/** `run` is durable, and makes a checkpoint at each step. Halfway it waits for its gate. */
export const exportsAt = (place: string) =>
  contract(`exports-${place}`, {
    run: job({ input: Export, state: z.object({ done: z.array(z.number()) }), output: z.array(z.number()) }),
    /** Keeps its thread for this many milliseconds, and counts meanwhile. */
    spin: job({ input: z.number(), state: z.number() }),
  })

/** In main. A run's gate has its id. */
export const gates = contract('gates', {
  began: method({ input: z.object({ id: z.string(), resumed: z.boolean() }) }),
  wait: method({ input: z.string(), timeoutMs: Infinity }),
  open: method({ input: z.string() }),
  /** For each call of a run's handler in this launch, whether it was resumed. */
  calls: method({ input: z.string(), output: z.array(z.boolean()) }),
})

export const words = (from: number, to: number) =>
  Array.from({ length: to - from }, (_, index) => `w${from + index} `).join('')
