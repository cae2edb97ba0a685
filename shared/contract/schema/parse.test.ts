import { type } from 'arktype'
import fc from 'fast-check'
import * as v from 'valibot'
import { describe, expect, it, vi } from 'vitest'
import * as z from 'zod'
import * as mini from 'zod/mini'
import { parse, transforms } from '../schema.js'

const run = (schema, value) => parse(schema, value, 'BAD_PARAMS', 'Bad params', 'params')

async function refusal(schema, value) {
  try {
    await run(schema, value)
  } catch (error) {
    return error
  }
  throw new Error('The schema took the value.')
}

describe.each([
  ['zod', z.object({ rows: z.array(z.object({ n: z.number() })) })],
  ['zod/mini', mini.object({ rows: mini.array(mini.object({ n: mini.number() })) })],
  ['valibot', v.object({ rows: v.array(v.object({ n: v.number() })) })],
  ['arktype', type({ rows: type({ n: 'number' }).array() })],
])('%s', (_name, schema) => {
  it('passes a value in the same tick', () => {
    expect(run(schema, { rows: [{ n: 1 }] })).toEqual({ rows: [{ n: 1 }] })
  })

  it('gives each issue a path of plain keys, and quotes no value', async () => {
    const error = await refusal(schema, { rows: [{ n: 1 }, { n: 'hunter2' }] })
    expect(error.data.issues.map(({ path }) => path)).toStrictEqual([['rows', 1, 'n']])
    expect(error.message).toContain('params.rows[1].n: ')
    expect(JSON.stringify([error.message, error.data])).not.toContain('hunter2')
  })

  it('lists at most 1,000 issues', async () => {
    const error = await refusal(schema, { rows: Array.from({ length: 3000 }, () => ({ n: '' })) })
    expect(error.data.issues.length).toBeLessThanOrEqual(1000)
    expect(error.data.issues[0].path).toEqual(['rows', 0, 'n'])
  })
})

it('awaits an async schema of any library', async () => {
  const handWritten = {
    '~standard': {
      version: 1,
      vendor: 'mine',
      validate: async (value) => (value.name ? { value } : { issues: [{ message: 'empty', path: [{ key: 'name' }] }] }),
    },
  }
  const isSet = async (name) => name !== ''
  for (const schema of [
    handWritten,
    v.objectAsync({ name: v.pipeAsync(v.string(), v.checkAsync(isSet, 'empty')) }),
    z.object({ name: z.string().refine(isSet, 'empty') }),
  ]) {
    expect(await run(schema, { name: 'a' })).toEqual({ name: 'a' })
    expect((await refusal(schema, { name: '' })).message).toBe('Bad params: params.name: empty')
  }
})

describe('a callback that returns a promise without being an async function', () => {
  const forms = {
    refine: (callback) => z.string().refine(callback),
    superRefine: (callback) => z.string().superRefine(callback),
    check: (callback) => z.string().check(callback),
    transform: (callback) => z.string().transform(callback),
    preprocess: (callback) => z.preprocess(callback, z.unknown()),
    custom: (callback) => z.custom(callback),
    codec: (callback) => z.codec(z.string(), z.unknown(), { decode: callback, encode: String }),
    lazy: (callback) => z.lazy(() => z.string().refine(callback)),
    union: (callback) => z.union([z.number(), z.string().refine(callback)]),
    mini: (callback) => mini.string().check(mini.refine(callback)),
  }

  it.each(Object.entries(forms))('runs once in %s, as do those around it', async (_name, form) => {
    const [before, callback, after] = [
      vi.fn(() => true),
      vi.fn(() => Promise.resolve(true)),
      vi.fn((text) => `${text}!`),
    ]
    const schema = z.object({
      a: z.string().refine(before),
      b: z.array(form(callback)),
      c: z.string().transform(after),
    })
    for (const times of [1, 2]) {
      expect((await run(schema, { a: '', b: ['x'], c: 'c' })).c).toBe('c!')
      for (const each of [before, callback, after]) expect(each).toHaveBeenCalledTimes(times)
    }
  })

  // Vitest fails the run on an unhandled rejection.
  it.each(Object.entries(forms))('rejects the parse from %s, and leaves nothing unhandled', async (_name, form) => {
    const schema = z.array(form(() => Promise.reject(new Error('offline'))))
    for (const _ of [1, 2]) expect((await refusal(schema, ['x', 'y'])).message).toBe('offline')
  })

  it('keeps the issues from before and after it', async () => {
    const schema = z.tuple([
      z.string().refine(() => false, 'first'),
      z.string().refine(() => Promise.resolve(false), 'second'),
      z.number('third'),
    ])
    const { data } = await refusal(schema, ['', '', ''])
    expect(data.issues.map(({ message }) => message).sort()).toEqual(['first', 'second', 'third'])
  })
})

it('runs a callback that throws once', async () => {
  const callback = vi.fn(() => {
    throw new Error('broken')
  })
  expect((await refusal(z.string().refine(callback), '')).message).toBe('broken')
  expect(callback).toHaveBeenCalledTimes(1)
})

describe('a refusal of 180,000 wrong items', () => {
  const rows = Array.from({ length: 180_000 }, (_, index) => index)
  it.each([
    ['an array', (item) => z.array(item), rows],
    ['arrays in an array', (item) => z.array(z.array(item)), rows.map((row) => [row])],
    ['a record', (item) => z.record(z.string(), item), { ...rows }],
    ['a catchall', (item) => z.object({}).catchall(item), { ...rows }],
    ['a set', (item) => z.set(item), new Set(rows)],
    ['a map', (item) => z.map(z.number(), item), new Map(rows.entries())],
    ['the rest of a tuple', (item) => z.tuple([], item), rows],
    ['a union', (item) => z.union([z.null(), z.array(item)]), rows],
    ["valibot's array", (_item, test) => v.array(v.custom(test)), rows],
  ])('stops early in %s', async (_name, container, value) => {
    let checked = 0
    const test = () => ++checked < 0
    const error = await refusal(container(z.number().refine(test), test), value)
    expect(error.code).toBe('BAD_PARAMS')
    expect(checked).toBeLessThan(5000)
  })
})

it("agrees with zod's own parse", async () => {
  const leaves = [
    z.string().min(1),
    z.number().default(3),
    z.string().trim().optional(),
    z.number().refine((n) => n > 0),
    z.number().refine((n) => Promise.resolve(n > 0)),
    z.string().transform((text) => text.length),
    z.number().overwrite((n) => n + 1),
    z.number().catch(7),
  ]
  const { schema } = fc.letrec((tie) => ({
    schema: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...leaves),
      tie('schema').map((item) => z.array(item)),
      tie('schema').map((item) => z.record(z.string(), item)),
      fc.tuple(tie('schema'), tie('schema')).map(([a, b]) => z.object({ a, b })),
      fc.tuple(tie('schema'), tie('schema')).map((options) => z.union(options)),
    ),
  }))
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('', ' a', 0, 1, undefined),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.record({ a: tie('value'), b: tie('value') }),
    ),
  }))
  const describeIssues = (issues) => issues.map(({ path, message }) => `${path}: ${message}`).sort()
  const agrees = async (schema, values) => {
    for (const each of values) {
      const { success, data, error } = await schema.safeParseAsync(each)
      if (success) expect(await run(schema, each)).toEqual(data)
      else expect(describeIssues((await refusal(schema, each)).data.issues)).toEqual(describeIssues(error.issues))
    }
  }
  await fc.assert(fc.asyncProperty(schema, fc.array(value), agrees), { seed: 12, numRuns: 300 })
})

it('parses a recursive schema, with callbacks inside', async () => {
  const Tree = z.object({
    name: z.string().refine((name) => name !== ''),
    get children() {
      return z.array(Tree)
    },
  })
  const tree = (name) => ({ name: 'a', children: [{ name, children: [] }] })
  expect(run(Tree, tree('b'))).toEqual(tree('b'))
  expect((await refusal(Tree, tree(''))).data.issues[0].path).toEqual(['children', 0, 'name'])
})

it('knows which schemas would change their own output', () => {
  const changing = [
    z.object({ n: z.number().overwrite((n) => n + 1) }),
    z.array(z.string().transform(Number)),
    z.string().min(2).trim(),
    z.string().min(1).default(''),
    v.pipe(v.string(), v.transform(Number)),
    type('string.numeric.parse'),
  ]
  const stable = [z.object({ text: z.string().trim().min(1), n: z.number().default(1) }), v.array(v.string())]
  expect(changing.map(transforms)).toEqual(changing.map(() => true))
  expect(stable.map(transforms)).toEqual(stable.map(() => false))
})
