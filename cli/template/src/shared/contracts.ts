import { contract, method, state } from 'portbus'
import * as z from 'zod'

const Note = z.object({ id: z.number(), text: z.string().trim().min(1).max(200) })
export type Note = z.infer<typeof Note>

export const notes = contract('notes', {
  add: method({ input: Note.pick({ text: true }), output: Note }),
  remove: method({ input: Note.pick({ id: true }), errors: { NOT_FOUND: Note.pick({ id: true }) } }),
  /** A live value: main owns it, and each window has a mirror that follows every change. */
  list: state(z.array(Note)),
})

export const primes = contract('primes', {
  /** How many primes there are up to `limit`. Progress runs from 0 to 1. */
  count: method({
    input: z.object({ limit: z.int().min(2).max(1_000_000_000) }),
    output: z.int(),
    progress: z.number(),
    timeoutMs: Infinity,
  }),
})
