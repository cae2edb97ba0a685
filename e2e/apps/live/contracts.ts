import { contract, liveQuery, method, state } from 'portbus'
import * as z from 'zod'

const Row = z.object({ id: z.number(), title: z.string() })

export const look = contract('look', { theme: state(z.enum(['light', 'dark']), { firstPaint: true }) })

export const notes = contract('notes', {
  rows: state(z.array(Row)),
  text: state(z.string()),
  account: state(z.object({ user: z.string(), token: z.string().meta({ secret: true }) })),
  find: liveQuery({ input: z.string(), output: z.array(Row) }),
  /** Keeps its process busy before it sets the text. */
  type: method({ input: z.string() }),
})

/** `from` and `to` always add up to 0, and `moves` has a key for each move. */
export const bank = contract('bank', {
  from: state(z.number()),
  to: state(z.number()),
  moves: state(z.object({ at: z.date(), tags: z.set(z.string()) }).nullable(), {
    key: z.object({ serial: z.number() }),
  }),
  move: method({ output: z.number() }),
})
