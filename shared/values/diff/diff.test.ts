import { serialize } from 'node:v8'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { DEFAULT_LIMITS } from '../../protocol/limits.js'
import { packMessage } from '../codec/pack-message.js'
import { pack } from '../pack.js'
import { registerType } from '../registry.js'
import { unpack } from '../unpack.js'
import { diff, REBUILD, SPLICE } from './diff.js'
import { patch } from './patch.js'
import { seal } from './seal.js'
import { containerOf, equal, lockDeep, partsOf, shapeOf } from './shape.js'

class Point {
  constructor(readonly x: number) {}
}
registerType(Point, { id: 'diff.Point' })

const sealed = (value: unknown, previous?: unknown) => seal(value, DEFAULT_LIMITS, { root: 'value', previous }).value
const cross = <T>(value: T) => unpack(structuredClone(packMessage(value))) as T
const LONG = 'long enough to be spliced, with a pair 😀 in it. '.repeat(2)

const { value: anyValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3, depthSize: 'small' },
    fc.oneof(
      fc.constantFrom(undefined, null, true, 0, -0, 1, Number.NaN, 2n, '', 'a'),
      fc.string({ unit: fc.constantFrom('a', '😀', '😁', LONG), maxLength: 4 }),
      fc.nat(2).map((time) => new Date(time)),
      fc.nat(2).map((x) => new Point(x)),
      fc.uint8Array({ max: 1, maxLength: 3 }).map((bytes) => new Uint8Array([...new Uint8Array(60), ...bytes])),
      fc.float64Array({ maxLength: 2 }),
    ),
    fc.array(tie('value'), { maxLength: 7 }),
    fc.array(tie('value'), { maxLength: 4 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie('value'), tie('value')), { maxLength: 4 }).map((entries) => new Map(entries)),
    fc
      .array(fc.tuple(fc.constantFrom('id', 'a', 'b', '1', '0', '__proto__', 'constructor'), tie('value')))
      .map((entries) => Object.fromEntries(entries)),
  ),
}))

/** Content and order as text, made without the code under test. */
function describeValue(value: unknown): string {
  if (typeof value !== 'object' || value === null) return `${typeof value} ${Object.is(value, -0) ? '-0' : value}`
  if (value instanceof Date) return `Date ${+value}`
  const entries = Symbol.iterator in value ? [...(value as Iterable<unknown>)] : Object.entries(value)
  return `${Object.getPrototypeOf(value).constructor.name}(${entries.map(describeValue)})`
}

const isContainer = (value: unknown) => ['array', 'object', 'map', 'set'].includes(shapeOf(value))

/** An immutable edit: one entry somewhere is replaced, removed, moved or added. */
function edit(value: unknown, choices: number[], fresh: unknown): unknown {
  const [choice, ...rest] = choices
  if (choice === undefined || !isContainer(value)) return fresh
  const shape = shapeOf(value)
  const parts = partsOf(value, shape)
  const entries = parts.items.map((item, index) => [parts.keys?.[index], item])
  const at = (choice >> 3) % (entries.length || 1)
  if (choice % 8 === 0 || entries.length === 0) entries.splice(at, 0, ['added', fresh])
  else if (choice % 8 === 1) entries.splice(at, 1)
  else if (choice % 8 === 2) entries.unshift(...entries.splice(at, 1))
  else entries[at] = [entries[at]?.[0], edit(entries[at]?.[1], rest, fresh)]
  const items = entries.map(([, item]) => item)
  return containerOf(shape, parts.keys && entries.map(([key]) => key), items)
}

function objectsIn(value: unknown, found = new Set<unknown>()) {
  if (shapeOf(value) !== 'primitive') found.add(value)
  if (isContainer(value)) for (const item of partsOf(value, shapeOf(value)).items) objectsIn(item, found)
  return found
}

describe('for any two values', () => {
  test('the difference, sent over a port, turns a copy of the first into the second', () => {
    const property = fc.property(anyValue, anyValue, (first, second) => {
      const [old, next] = [sealed(first), sealed(second)]
      const difference = diff(old, next)
      const result = patch(lockDeep(cross(old)), cross(difference))
      expect(describeValue(result)).toBe(describeValue(second))
      expect(equal(old, next)).toBe(describeValue(first) === describeValue(second))
      for (const each of objectsIn(result)) if (isContainer(each)) expect(Object.isFrozen(each)).toBe(true)
    })
    fc.assert(property, { seed: 16, numRuns: 1000 })
  })

  test('an equal copy makes no difference', () => {
    const property = fc.property(anyValue, (value) => diff(sealed(value), cross(value)) === undefined)
    fc.assert(property, { seed: 17, numRuns: 500 })
  })

  test("what an edit didn't touch keeps its identity, and the weight is that of a fresh copy", () => {
    const choices = fc.array(fc.nat(255), { minLength: 1, maxLength: 4 })
    const property = fc.property(
      fc.array(anyValue, { minLength: 4, maxLength: 6 }),
      choices,
      anyValue,
      (first, path, fresh) => {
        const old = sealed(first)
        const next = seal(edit(old, path, fresh), DEFAULT_LIMITS, { root: 'value', previous: old })
        const mirror = lockDeep(cross(old))
        const result = patch(mirror, cross(diff(old, next.value)))
        expect(describeValue(result)).toBe(describeValue(next.value))
        const [ownerHad, mirrorHad] = [objectsIn(old), objectsIn(mirror)]
        const inMirror = [...objectsIn(result)]
        for (const [index, each] of [...objectsIn(next.value)].entries())
          if (ownerHad.has(each)) expect(mirrorHad.has(inMirror[index])).toBe(true)
        expect(next.bytes).toBe(seal(cross(next.value), DEFAULT_LIMITS, { root: 'value' }).bytes)
      },
    )
    fc.assert(property, { seed: 18, numRuns: 700 })
  })
})

describe('a difference costs what changed', () => {
  const rows = Array.from({ length: 10_000 }, (_, id) => ({ id, title: `Row number ${id}`, done: false }))
  const anonymous = rows.map(({ title }) => ({ title }))
  const byId = Object.fromEntries(rows.map((row) => [`k${row.id}`, row]))
  const flags = rows.map(({ id }) => id % 3 === 0)
  const text = 'words '.repeat(20_000)
  const toggled = rows.with(5000, { id: 5000, title: 'Row number 5000', done: true })

  test.each<[string, unknown, unknown]>([
    ['a toggle', rows, toggled],
    ['an insert at the front', rows, [{ id: -1, title: 'New', done: false }, ...rows]],
    ['a removal', rows, rows.toSpliced(77, 1)],
    ['a move', rows, [...rows.slice(1), rows[0]]],
    ['fresh rows with ids', rows, structuredClone([...toggled.slice(1), rows[0]])],
    ['fresh rows without', anonymous, structuredClone([{ title: 'New' }, ...anonymous.toSpliced(9000, 1)])],
    ['a key at the front of a record', byId, { first: rows[0], ...byId }],
    ['a value in a map', new Map(rows.entries()), new Map(toggled.entries())],
    ['a member of a set', new Set(rows.keys()), new Set([-1, ...rows.keys()])],
    ['two flags', flags, flags.with(10, true).with(9001, true)],
    ['text that grew', { text }, { text: `${text}more` }],
    ['text typed into', [text], [`${text.slice(0, 999)}!${text.slice(999)}`]],
    ['one byte', new Uint8Array(9000), new Uint8Array(9000).fill(1, 50, 51)],
  ])('%s', (_name, old, next) => {
    const difference = diff(old, next)
    expect(serialize(pack(difference)).length).toBeLessThan(200)
    expect(equal(patch(old, cross(difference)), next)).toBe(true)
  })
})

describe('a difference from a page', () => {
  const limits = { maxMessageBytes: 10_000, maxNodes: 1000, maxDepth: 10 }

  test('gives a value or a clear error, whatever it holds', () => {
    const { junk } = fc.letrec((tie) => ({
      junk: fc.oneof({ maxDepth: 4 }, fc.constantFrom(0, 1, 2, -1, 0.5, 1e9, 'a', null), fc.array(tie('junk'))),
    }))
    const property = fc.property(anyValue, fc.nat(2), fc.array(junk), (old, type, rest) => {
      try {
        patch(sealed(old), [type, ...rest] as never, limits)
      } catch (error) {
        expect(error).toMatchObject({ code: 'BAD_RESULT', message: expect.stringContaining('malformed') })
      }
    })
    fc.assert(property, { seed: 19, numRuns: 1000 })
    expect(Object.keys(Object.prototype)).toEqual([])
  })

  test("can't multiply a value past the limits", () => {
    const again = (step: unknown) => [REBUILD, ...Array(100).fill(step)] as never
    expect(() => patch(Array(500).fill(0), again([0, 500]), limits)).toThrow('maxNodes')
    expect(() => patch(['x'.repeat(5000)], again([0, [SPLICE, 5000, 0, '!']]), limits)).toThrow('maxMessageBytes')
    const shared = patch(sealed([Array(500).fill(0)]), again([0, 1]), limits)
    expect(() => seal(shared, limits, { root: 'value', ownership: 'given' })).toThrow('past the limit')
  })
})

describe('sealing', () => {
  test('freezes plain data in place, and takes a private copy of the rest', () => {
    const row = { tags: ['a'] }
    const [map, date] = [new Map([[1, row]]), new Date(5)]
    const value = sealed({ map, date }) as { map: typeof map; date: Date }
    map.clear()
    date.setTime(6)
    expect(value).toEqual({ map: new Map([[1, row]]), date: new Date(5) })
    expect(value.map.get(1)).toBe(row)
    expect(Object.isFrozen(row.tags)).toBe(true)
    expect(() => value.map.clear()).toThrow('immutable')
  })

  test('weighs a long list after any reshuffle as it would a fresh copy, and patches it', () => {
    const rows = sealed(Array.from({ length: 300 }, (_, id) => ({ id, title: 'x'.repeat(id % 7) }))) as object[]
    const runs = fc.array(fc.tuple(fc.nat(299), fc.nat(300), fc.option(fc.string())), { maxLength: 6 })
    const property = fc.property(runs, (chosen) => {
      const list = chosen.flatMap(([from, count, added]) => [
        ...rows.slice(from, from + count),
        ...(added ? [{ added }] : []),
      ])
      const next = seal(list, DEFAULT_LIMITS, { root: 'value', previous: rows })
      expect(next.bytes).toBe(seal(cross(list), DEFAULT_LIMITS, { root: 'value' }).bytes)
      expect(list.every(Object.isFrozen)).toBe(true)
      expect(JSON.stringify(patch(rows, cross(diff(rows, list))))).toBe(JSON.stringify(list))
    })
    fc.assert(property, { seed: 20, numRuns: 100 })
  })

  test('names a cycle and a function', () => {
    const parent = { children: [] as unknown[] }
    parent.children.push({ parent })
    expect(() => sealed(parent)).toThrow('value.children[0].parent contains itself')
    expect(() => sealed([{ run() {} }])).toThrow('value[0].run is a function')
  })
})
