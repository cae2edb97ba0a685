import { contract, method, state } from 'portbus'
import * as z from 'zod'

export const edition = contract('edition', {
  name: state(z.string()),
  stack: method({ output: z.string() }),
})

export const reports = contract('reports', { add: method({ input: z.record(z.string(), z.unknown()) }) })
