import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { BusError } from '../base/bus-error.js'
import { implement } from '../peer/implement.js'
import { channel, contract, event, method, stream, topic } from './contract.js'
import { describeMembers } from './describe.js'
import { isError } from './is-error.js'
import { parse, transforms } from './schema.js'
import { typed } from './typed.js'

const notes = contract(
  'notes',
  {
    get: method({ errors: { NOT_FOUND: z.string() } }),
    slow: method({ timeoutMs: Infinity, retry: { attempts: 3 } }),
    search: stream({ item: z.string() }),
  },
  { timeoutMs: 500 },
)

test("a method takes its contract's defaults unless it has its own, and a stream takes none", () => {
  expect(Object.fromEntries(describeMembers(notes))).toEqual({
    get: { kind: 'method', timeoutMs: 500 },
    slow: { kind: 'method', timeoutMs: Infinity, retry: { attempts: 3 } },
    search: { kind: 'stream' },
  })
})

test.each(['a.b', 'then', '__proto__', '$namespace', 'a b', '*', ''])("%o can't name a member", (name) => {
  expect(() => contract('notes', { [name]: method() })).toThrow("can't be a member of notes")
})

test.each([
  [() => contract('my.notes', {}), 'no dots'],
  [() => contract('notes', { get: z.string() }), 'notes.get must be made by method()'],
  [() => contract('notes', {}, { timeoutMs: -1 }), 'timeoutMs is -1'],
  [() => method({ timeoutMs: Number.NaN }), 'timeoutMs is NaN'],
  [() => method({ retry: { attempts: 2, delayMs: '1s' } }), 'retry.delayMs is "1s"'],
  [() => method({ retry: { attempts: 2, backoff: Infinity } }), 'retry.backoff is Infinity'],
  [() => method({ retry: 3 }), 'retry must be { attempts'],
  [() => method({ input: { id: z.string() } }), '`input` of this method must be a zod 4 schema'],
  [() => method({ errors: { GONE: true } }), '`GONE` of this method'],
  [() => method(z.string()), 'method takes { input'],
  [() => stream({}), '`item` of this stream'],
  [() => channel({ send: z.string() }), '`receive` of this channel'],
  [() => event('saved'), '`data` of this event'],
  [() => topic('doc.*', z.string()), 'has a wildcard'],
  [() => topic('doc.saved'), 'needs a zod 4 schema'],
  [() => implement('notes', {}), 'implement takes a contract'],
])('a mistake is named: %s', (define, cause) => {
  expect(define).toThrow(cause)
})

test('isError matches a code, or any code that the member declares', () => {
  const error = new BusError('NOT_FOUND')
  expect([
    isError(error, notes.get, 'NOT_FOUND'),
    isError(error, notes.get),
    isError(error, 'NOT_FOUND'),
  ]).not.toContain(false)
  expect(isError(error, notes.slow)).toBe(false)
  expect(isError(error, notes.get, 'TIMEOUT')).toBe(false)
  for (const other of [{ code: 'NOT_FOUND' }, null, 'NOT_FOUND']) expect(isError(other, notes.get)).toBe(false)
})

describe('schemas', () => {
  const check = (schema, value) => parse(schema, value, 'BAD_PARAMS', 'Bad params', 'params')

  test('typed() passes a value as it is, and zod/mini works', () => {
    const value = { any: 'thing' }
    expect(check(typed(), value)).toBe(value)
    expect(check(method({ input: mini.string() }).input, 'a')).toBe('a')
  })

  test('a refusal names the first fields, and lists all', () => {
    expect(() => check(z.object({ ids: z.array(z.string()) }), { ids: [1, 2, 3, 4, 5] })).toThrow(
      expect.objectContaining({
        message: expect.stringMatching(/^Bad params: params\.ids\[0\]: .*\(and 2 more\)$/),
        data: { issues: [0, 1, 2, 3, 4].map((index) => expect.objectContaining({ path: ['ids', index] })) },
      }),
    )
  })

  test('an async step runs once, and its throw is one rejection', async () => {
    let runs = 0
    const step = async () => JSON.parse(`{${++runs}`)
    for (const schema of [
      z.string().refine(step),
      z.string().transform(step),
      mini.string().check(mini.refine(step)),
    ]) {
      await expect(check(z.object({ name: schema }), { name: 'a' })).rejects.toThrow(SyntaxError)
    }
    expect(runs).toBe(3)
  })

  test('one that is made afresh at each level works, and a default is computed only when it is needed', () => {
    let ids = 0
    const treeOf = () => z.object({ id: z.number().default(() => ++ids), children: z.array(z.lazy(treeOf)) })
    expect(check(treeOf(), { children: [{ children: [] }] })).toEqual({ id: 1, children: [{ id: 2, children: [] }] })
    expect(transforms(treeOf())).toBe(true)
  })

  test('a transform is found at any depth, in a recursive schema too', () => {
    const treeOf = (leaf) => {
      const tree = z.object({ leaf, children: z.lazy(() => z.array(tree)) })
      return tree
    }
    expect(transforms(treeOf(z.string().trim()))).toBe(false)
    expect(transforms(z.array(treeOf(z.string().transform(Number).optional())))).toBe(true)
  })
})
