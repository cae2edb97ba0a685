import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { BusError } from '../base/bus-error.js'
import { DEFAULT_LIMITS } from '../protocol/limits.js'
import { audit, duplicate, pack, sizeOf } from './pack.js'
import { unpack } from './unpack.js'

const cross = (value) => unpack(structuredClone(pack(value, DEFAULT_LIMITS)))
const refusal = (code, text) => expect.objectContaining({ code, message: expect.stringContaining(text) })

describe('what structured clone keeps', () => {
  test.each([
    [undefined],
    [null],
    [false],
    [''],
    [-0],
    [Number.NaN],
    [2n ** 80n],
    ['\ud800 alone'],
    [new Date(5)],
    [/a.b/giu],
    [new Map([[{ key: 1 }, new Set([1n])]])],
    [new Float64Array([0.5, -0])],
    [new BigInt64Array([-1n])],
    [new DataView(new Uint8Array([1, 2]).buffer)],
    [new Uint8Array([1, 2]).buffer],
    [Object('boxed')],
    [{ absent: undefined }],
  ])('%o', (value) => {
    expect(cross(value)).toStrictEqual(value)
  })

  test('any generated value', () => {
    const kinds = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true }
    fc.assert(
      fc.property(fc.anything({ ...kinds, withSparseArray: true, withBoxedValues: true }), (value) => {
        expect(cross(value)).toEqual(structuredClone(value))
      }),
      { seed: 1, numRuns: 300 },
    )
  })

  test("an array's holes and named fields", () => {
    const array = Object.assign(new Array(3), { 1: 'b', label: 'x' })
    expect(Object.entries(cross(array))).toEqual(Object.entries(array))
    expect(cross(array)).toHaveLength(3)
  })

  test('cycles and shared identity, through maps and sets too', () => {
    const shared = { date: new Date(1) }
    const value = { shared, map: new Map([[shared, shared.date]]), set: new Set([shared]) }
    value.self = value
    const copy = cross(value)
    expect(copy.self).toBe(copy)
    expect(copy.map.get(copy.shared)).toBe(copy.shared.date)
    expect(copy.set.has(copy.shared)).toBe(true)
  })
})

describe('the copy', () => {
  test('is taken at once, and shares nothing with the original', () => {
    const value = { list: [1], bytes: new Uint8Array([1]), date: new Date(1) }
    const packed = pack(value)
    value.list.push(2)
    value.bytes[0] = 2
    value.date.setTime(2)
    expect(unpack(packed)).toEqual({ list: [1], bytes: new Uint8Array([1]), date: new Date(1) })
  })

  test('of a proxy is its plain data', () => {
    const bound = { get: (map, key) => (typeof map[key] === 'function' ? map[key].bind(map) : map[key]) }
    const value = new Proxy({ list: new Proxy([1], {}), map: new Proxy(new Map([[1, 2]]), bound) }, {})
    expect(cross(value)).toStrictEqual({ list: [1], map: new Map([[1, 2]]) })
  })

  test('of an unregistered class is its own fields', () => {
    class Point {
      x = 1
      get double() {
        return this.x * 2
      }
    }
    expect(cross(new Point())).toStrictEqual({ x: 1 })
  })

  test('of a view has its own bytes only', () => {
    for (const view of [Buffer.from('abc'), new Uint8Array([0, 97, 98, 99, 0]).subarray(1, 4)]) {
      expect(new Uint8Array(cross(view).buffer)).toEqual(new Uint8Array([97, 98, 99]))
    }
  })

  test('keeps __proto__ as a field', () => {
    const copy = cross({ error: new Error('x'), ...JSON.parse('{"__proto__":{"admin":true}}') })
    expect(Object.keys(copy)).toEqual(['error', '__proto__'])
    expect(copy.admin).toBeUndefined()
  })

  test('takes no data for a placeholder', () => {
    const lookalike = { kind: 'error', name: 'Error', message: 'x', fields: {}, hidden: {} }
    expect(cross([lookalike, new Error('real')])[0]).toStrictEqual(lookalike)
  })

  test('can be duplicated for a second receiver', () => {
    const packed = pack({ error: new RangeError('x') })
    const [second, first] = [unpack(duplicate(packed)), unpack(packed)]
    expect(second.error).toBeInstanceOf(RangeError)
    expect(second.error).not.toBe(first.error)
  })
})

describe('errors', () => {
  test('keep class, stack, fields and cause', () => {
    const error = Object.assign(new TypeError('outer', { cause: new BusError('INNER', 'in', { data: 1 }) }), {
      code: 'E',
    })
    const copy = cross(error)
    expect(copy).toBeInstanceOf(TypeError)
    expect(copy).toMatchObject({ message: 'outer', code: 'E', stack: error.stack })
    expect(copy.cause).toBeInstanceOf(BusError)
    expect(copy.cause).toMatchObject({ code: 'INNER', data: 1 })
    expect(Object.keys(copy)).toEqual(['code'])
  })

  test('keep the members of an AggregateError', () => {
    expect(cross(new AggregateError([new RangeError('a')])).errors[0]).toBeInstanceOf(RangeError)
  })

  test("lose what can't cross, and nothing else", () => {
    const shared = { id: 1 }
    const error = Object.assign(new Error('x'), { socket: { shared, close() {} }, port: 80 })
    expect(cross([error, shared])).toMatchObject([{ message: 'x', socket: { shared }, port: 80 }, { id: 1 }])
  })
})

describe('what is refused', () => {
  test.each([
    [{ a: [0, () => {}] }, 'value.a[1] is a function'],
    [{ 'odd key': Symbol('s') }, 'value["odd key"] is a symbol'],
    [new Map([['job', Promise.resolve()]]), 'value.job is a Promise'],
    [new Set([new WeakMap()]), 'value[0] is a WeakMap'],
    [{ url: new URL('file:///a') }, 'value.url is a URL'],
    [{ blob: new Blob([]) }, 'value.blob is a Blob'],
    [{ signal: new AbortController().signal }, 'value.signal is an AbortSignal'],
    [new BusError('X', 'x', { data: { run() {} } }), 'value.data.run is a function'],
  ])('names its path: %#', (value, text) => {
    expect(() => pack(value)).toThrow(refusal('UNSENDABLE', text))
  })

  test('a getter that throws', () => {
    const value = {
      get broken() {
        throw new Error('no')
      },
    }
    expect(() => pack(value)).toThrow(refusal('UNSENDABLE', 'value.broken could not be read (no)'))
  })

  test.each([
    ['maxDepth', { a: { b: { c: { d: {} } } } }],
    ['maxNodes', new Array(2 ** 31)],
    ['maxMessageBytes', 'x'.repeat(1001)],
    ['maxMessageBytes', new Uint8Array(1001)],
  ])('a value past %s', (limit, value) => {
    const limits = { maxDepth: 4, maxNodes: 100, maxMessageBytes: 1000 }
    expect(() => pack(value, limits)).toThrow(refusal('TOO_LARGE', `limits.${limit}`))
  })

  test('a small value that a schema would expand without end', () => {
    let value = []
    for (let level = 0; level < 40; level++) value = [value, value]
    expect(() => pack(value, DEFAULT_LIMITS)).toThrow(refusal('TOO_LARGE', 'maxNodes'))
  })

  test("a page's value is measured afresh", () => {
    const understated = [{ text: 'x'.repeat(500) }, 1]
    expect(sizeOf(audit(understated, DEFAULT_LIMITS, 'params'))).toBeGreaterThan(500)
    const limits = { ...DEFAULT_LIMITS, maxMessageBytes: 100 }
    expect(() => audit(understated, limits, 'params')).toThrow(refusal('TOO_LARGE', 'params'))
  })
})
