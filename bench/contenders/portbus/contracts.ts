import { contract, event, method, stream } from 'portbus'
import * as z from 'zod'
import { Bytes, Count, Note, Query, Tick } from '../../work/schemas.js'

const get = method({ input: Query, output: Note })
const fib = method({ input: Count, output: Count })

export const notes = contract('notes', {
  get,
  bytes: method({ input: Count, output: Bytes }),
  chunks: stream({ input: Count, item: Bytes }),
  tick: event(Tick),
})

export const guarded = contract(
  'guarded',
  { get },
  { context: z.object({ user: z.string(), roles: z.array(z.string()) }) },
)
export const remote = contract('remote', { get })
export const pools = { 1: contract('one', { fib }), 2: contract('two', { fib }) }

/** What a busy app has open beside the calls that are timed. */
export const ballast = contract('ballast', { hold: method({}), release: method({}), changed: event(Tick) })
