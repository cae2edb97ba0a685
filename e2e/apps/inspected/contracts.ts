import { contract, event, method, stream } from 'portbus'
import { z } from 'zod'

const Id = z.object({ id: z.number() })
const Note = Id.extend({ title: z.string() })
const Secret = z.string().meta({ secret: true })

export const storage = contract('storage', { read: method({ input: Id, output: z.string() }) })

export const notes = contract('notes', {
  get: method({ input: Id, output: Note, errors: { NOT_FOUND: Id } }),
  save: method({ input: Note }),
  delete: method({ input: Id }),
  saved: event(Note),
})

export const account = contract('account', {
  signIn: method({ input: z.object({ user: z.string(), password: Secret }), output: z.object({ token: Secret }) }),
})

export const search = contract('search', {
  query: method({ input: z.object({ text: z.string(), limit: z.number() }), output: z.array(Note) }),
  words: stream({ item: z.string() }),
  /** Runs until it is cancelled. */
  reindex: method({ timeoutMs: Infinity }),
})

export const spelling = contract('spelling', { check: method({ input: z.string(), output: z.boolean() }) })
