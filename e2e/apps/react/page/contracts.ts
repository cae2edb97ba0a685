import { contract, event, method, stream } from 'portbus'
import { z } from 'zod'

export const feed = contract('feed', {
  ring: method({}),
  rang: event(),
  mood: event(z.string(), { retain: true }),
  lines: stream({ item: z.string() }),
})

export const editor = contract('editor', { describe: method({ output: z.string() }) })
