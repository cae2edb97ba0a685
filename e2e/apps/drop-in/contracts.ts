import { contract, event, method } from 'portbus'
import * as z from 'zod'

export const journal = contract('journal', {
  add: method({ input: z.unknown() }),
  added: event(z.number()),
})
