import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { maskOf } from '../../contract/schema.js'
import { pack } from '../../values/pack.js'
import { registerType } from '../../values/registry.js'
import { Snapshot } from './snapshot.js'

const Secret = z.string().meta({ secret: true })
const Login = z.object({ user: z.string(), password: Secret })
const login = { user: 'ada', password: 'hunter2' }
const redacted = { user: 'ada', password: '[secret]' }

function snapshot(value, schema?, size = 4096) {
  return new Snapshot(size).of(pack(value), schema ? maskOf(schema) : false)
}

describe('secrets', () => {
  const Tree = z.object({
    key: Secret,
    get next() {
      return Tree.optional()
    },
  })

  test.each([
    ['a field', Login, login, redacted],
    ['the whole value', Secret, 'hunter2', '[secret]'],
    ['a whole object', z.object({ a: z.number() }).meta({ secret: true }), { a: 1 }, '[secret]'],
    [
      'a field with more checks',
      z.object({ a: Secret.min(3).nullable().default('x') }),
      { a: 'abc' },
      { a: '[secret]' },
    ],
    ['an array', z.array(Login).readonly(), [login], [redacted]],
    ['a tuple', z.tuple([z.string(), Secret], z.number()), ['a', 'b', 1], ['a', '[secret]', 1]],
    ['a record', z.record(z.string(), Login), { a: login }, { a: redacted }],
    ['a secret key', z.record(Secret, z.number()), { hunter2: 1 }, '[secret]'],
    ['a map', z.map(z.string(), Secret), new Map([['a', 'b']]), new Map([['a', '[secret]']])],
    ['a set', z.set(Login), new Set([login]), new Set([redacted])],
    ['any branch of a union', z.union([z.object({ password: z.string() }), Login]), login, redacted],
    ['an intersection', z.object({ user: z.string() }).and(z.object({ password: Secret })), login, redacted],
    ['a catch-all', z.object({ user: z.string() }).catchall(Secret), login, redacted],
    ['a lazy schema', z.lazy(() => Login.partial()), login, redacted],
    ['a recursive schema', Tree, { key: 'a', next: { key: 'b' } }, { key: '[secret]', next: { key: '[secret]' } }],
    [
      'what a transform moved',
      Login.transform(({ password }) => ({ user: password })),
      { user: 'hunter2' },
      '[secret]',
    ],
    ['a misspelt field', Login, { user: 'ada', pasword: 'hunter2' }, { user: 'ada', pasword: '[secret]' }],
    ['text in the place of the object', Login, 'ada:hunter2', '[secret]'],
    ['a list in the place of the object', Login, ['hunter2'], ['[secret]']],
    ['zod/mini', mini.object({ a: mini.string().check(mini.meta({ secret: true })) }), { a: 'b' }, { a: '[secret]' }],
  ])('hides %s', (_name, schema, value, expected) => {
    expect(snapshot(value, schema)).toEqual(expected)
  })

  test('shows everything of a schema that has none', () => {
    expect(snapshot({ a: 1, extra: 2 }, z.object({ a: z.number() }))).toEqual({ a: 1, extra: 2 })
  })
})

describe('a snapshot', () => {
  test('keeps what the bus carries', () => {
    const value = {
      at: new Date(5),
      big: 1n,
      map: new Map([[1, new Set([2])]]),
      bytes: new Uint16Array([1, 2]),
      no: null,
    }
    expect(snapshot(value)).toEqual(value)
  })

  test('shows errors and registered classes by their fields, and decodes nothing', () => {
    class Point {}
    registerType(Point, { id: 'snapshot.point', encode: () => [1, 2], decode: () => expect.unreachable() })
    const error = Object.assign(new RangeError('far'), { code: 'E' })
    expect(snapshot([new Point(), error])).toEqual([[1, 2], { name: 'RangeError', message: 'far', code: 'E' }])
  })

  test('names a cycle, and keeps __proto__ a field', () => {
    const value = JSON.parse('{ "__proto__": 1 }')
    value.self = value
    expect(Object.entries(snapshot(value))).toEqual([
      ['__proto__', 1],
      ['self', '[circular]'],
    ])
  })

  test('says how much it left out', () => {
    expect(snapshot('a'.repeat(100), undefined, 24)).toBe(`${'a'.repeat(20)}… 80 more`)
    expect(snapshot([1, 2, 3, 4, 5], undefined, 12)).toEqual([1, 2, '… 3 more'])
    expect(snapshot(new Uint8Array(100), undefined, 12)).toBe('[100 bytes]')
  })

  test('stays near its size for any value', () => {
    const isSmall = (value) => JSON.stringify([snapshot(Array(200).fill(value), undefined, 200)]).length < 2500
    fc.assert(fc.property(fc.jsonValue({ depthSize: 'large' }), isSmall), { seed: 1 })
  })
})
