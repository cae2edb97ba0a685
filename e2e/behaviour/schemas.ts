import { type } from 'arktype'
import { channel, contract, event, implement, method } from 'portbus'
import * as v from 'valibot'
import * as z from 'zod'

// A service for the cases about schema libraries, and about how often an author's callbacks run.

/** `Length` would fail a second parse. */
export const LIBRARIES = {
  valibot: {
    Rows: v.object({ rows: v.array(v.object({ n: v.number() })) }),
    Length: v.pipe(
      v.string(),
      v.transform((text) => text.length),
    ),
  },
  arktype: {
    Rows: type({ rows: type({ n: 'number' }).array() }),
    Length: type('string').pipe((text) => text.length),
  },
}
/** A second parse would add 1 again. */
const Next = z.number().overwrite((n) => n + 1)

/** How often each name has been checked in this process. */
const checks = new Map<string, number>()

function lookUp(name: string) {
  checks.set(name, (checks.get(name) ?? 0) + 1)
  return name.startsWith('offline') ? Promise.reject(new Error('The directory is offline.')) : Promise.resolve(true)
}

const membersOf = ({ Rows, Length }) => ({
  count: method({ input: Rows, output: z.number() }),
  asRows: method({ input: z.unknown(), output: Rows }),
  measure: method({ input: Length, output: Length, progress: Length, errors: { TOO_LONG: Length } }),
  double: channel({ send: Length, receive: Length }),
  measured: event(Length),
})

const isFree = async (name: string) => name !== 'taken'
const callbacks = {
  claim: method({
    input: v.objectAsync({ name: v.pipeAsync(v.string(), v.checkAsync(isFree, 'is taken')) }),
    output: v.pipeAsync(
      v.string(),
      v.transformAsync(async (name) => `${name}!`),
    ),
  }),
  timesChecked: method({ input: z.string().refine(lookUp), output: z.number() }),
  next: method({ input: Next, output: Next, progress: Next }),
  advanced: event(Next),
}

export const libraryAt = (site: string, library: string) =>
  contract(`${library}-${site}`, membersOf(LIBRARIES[library]))
export const callbacksAt = (site: string) => contract(`callbacks-${site}`, callbacks)
export const schemasAt = (site: string) => [
  callbacksAt(site),
  ...Object.keys(LIBRARIES).map((each) => libraryAt(site, each)),
]

function libraryService(site: string, library: string) {
  return implement(libraryAt(site, library), ({ emit }) => ({
    count: ({ rows }) => rows.length,
    asRows: (value) => value,
    measure(length, { progress, fail }) {
      const text = 'x'.repeat(length * 2)
      progress(text)
      emit.measured(text)
      return length > 5 ? fail('TOO_LONG', text) : text
    },
    async *double(_params, { incoming }) {
      for await (const length of incoming) yield 'x'.repeat(length * 2)
    },
  }))
}

export function schemaServices(site: string) {
  const service = implement(callbacksAt(site), ({ emit }) => ({
    claim: ({ name }) => name,
    timesChecked: (name) => checks.get(name),
    next(n, { progress }) {
      progress(n)
      emit.advanced(n)
      return n
    },
  }))
  return [service, ...Object.keys(LIBRARIES).map((library) => libraryService(site, library))]
}
