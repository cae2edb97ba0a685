import { type } from 'arktype'
import fc from 'fast-check'
import * as v from 'valibot'
import { expect, test, vi } from 'vitest'
import * as z from 'zod'
import { DEFAULT_LIMITS } from '../protocol/limits.js'
import { seal } from '../values/diff/seal.js'
import { conform, NO_VALUE } from './conform.js'
import type { Schema } from './schema.js'

/** Sets values one after another, as a state does. */
function stateOf(schema: Schema) {
  let current: unknown = NO_VALUE
  return (input: unknown) => {
    const parsed = conform(schema, input, current, { code: 'BAD_RESULT', name: 'test.state' })
    current = seal(parsed, DEFAULT_LIMITS, { root: 'value', previous: current }).value
    return current as never
  }
}

const checked = vi.fn((_row: unknown) => true)
const Row = z.object({ id: z.number(), at: z.date().optional() }).refine(checked)
const rows = (extra = {}) => Array.from({ length: 200 }, (_, id) => ({ id, ...extra }))
const nested = (list: unknown[]) => ({ kind: 'open', pages: [{ rows: list }] })
const Tagged = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('shut') }),
  z.object({ kind: z.literal('open'), pages: z.array(z.object({ rows: z.lazy(() => z.array(Row)).optional() })) }),
])
type List = { id: number }[]

test.each<[string, Schema, (list: List) => unknown, object?]>([
  ['an array with rules', z.array(Row).max(999), (list) => list],
  ['rows with dates', z.array(Row), (list) => list, { at: new Date(1) }],
  ['rows with a field that is dropped', z.array(Row), (list) => list, { secret: 1 }],
  ['a tagged union, deep down', Tagged, nested],
  ['a record', z.record(z.string(), Row), (list) => Object.fromEntries(list.map((row) => [`k${row.id}`, row]))],
  ['a map', z.map(z.number(), Row), (list) => new Map(list.map((row) => [row.id, row]))],
  ['a set', z.set(Row), (list) => new Set(list)],
  [
    'valibot',
    v.object({ list: v.optional(v.array(v.pipe(v.object({ id: v.number() }), v.check(checked)))) }),
    (list) => ({ list }),
  ],
])('only the row that changed is checked, in %s', (_name, schema, wrap, extra) => {
  const set = stateOf(schema)
  const list = rows(extra)
  set(wrap(list))
  checked.mockClear()
  set(wrap([...list.slice(1), { id: -1 }, ...list.slice(0, 1)]))
  expect(checked.mock.calls.map(([row]) => row)).toEqual([{ id: -1 }])
})

test('it gives what a whole parse gives, after any earlier value', () => {
  const Leaf = z.object({ n: z.number().min(0).default(1), tags: z.array(z.string().trim()).max(2).optional() })
  const schema = z.object({
    list: z.array(Leaf).refine((list) => list.length !== 3),
    byName: z.record(z.string().max(1), Leaf.nullable()).optional(),
    strict: z.strictObject({ leaf: Leaf }).optional(),
  })
  const leaf = fc.record(
    {
      n: fc.integer({ min: -1, max: 30 }),
      tags: fc.array(fc.constantFrom('a', ' b'), { maxLength: 2 }),
      extra: fc.constant({}),
    },
    { requiredKeys: [] },
  )
  const change = fc.oneof(
    fc.record({
      byName: fc.dictionary(fc.constantFrom('a', 'b', 'c', 'no'), fc.option(leaf), {
        maxKeys: 2,
        noNullPrototype: true,
      }),
    }),
    fc.record({ strict: fc.record({ leaf, other: fc.nat() }, { requiredKeys: ['leaf'] }) }),
    fc.record({ added: leaf }),
  )
  const property = fc.property(fc.array(change), (changes) => {
    const set = stateOf(schema)
    let value: z.output<typeof schema> = set({ list: [] })
    for (const each of structuredClone(changes)) {
      const next = { ...value, ...each, list: 'added' in each ? [each.added, ...value.list] : value.list }
      const whole = schema.safeParse(next)
      if (whole.success) value = set(next)
      else expect(() => set(next)).toThrow('Bad value for test.state')
      if (whole.success) expect(value).toEqual(whole.data)
    }
  })
  fc.assert(property, { seed: 16, numRuns: 300 })
})

test("a value that the schema leaves alone stays the author's own object, with any library", () => {
  const list = rows()
  for (const schema of [z.array(Row), v.array(v.object({ id: v.number() })), type({ id: 'number' }).array()])
    expect(stateOf(schema)(list)).toBe(list)
})

test('a schema that is async, or that changes its own output, is refused', () => {
  expect(() => stateOf(z.object({ a: z.string().refine(async () => true) }))({ a: '' })).toThrow('is async')
  expect(() => stateOf(z.object({ a: z.string().transform((text) => `${text}!`) }))({ a: '' })).toThrow(
    'its own output',
  )
  expect(() => stateOf(z.string().transform(Number))('1')).toThrow('its own output')
})
