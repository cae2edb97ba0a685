import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { ProtocolError } from '../base/bus-error.js'
import { pack } from '../values/pack.js'
import { unpack } from '../values/unpack.js'
import { decodeBatch, encodeBatch } from './batch.js'
import { ACK, CALL, CLOSE, EVENT, MAX_BATCH_FRAMES, OPEN, READY, RESULT } from './frames.js'

const results = (values) => values.map((value, id) => [RESULT, id, pack(value)])
const carry = (frames) => decodeBatch(structuredClone(encodeBatch(frames)))
const cross = (values) => carry(results(values)).map((frame) => unpack(frame[2]))
const many = (make, length = 300) => Array.from({ length }, (_, index) => make(index))

describe('a flat batch', () => {
  test('is used for many frames and for a long list, and not for one small frame', () => {
    expect(encodeBatch(results([{ id: 1 }]))).toBeInstanceOf(Array)
    expect(encodeBatch(results(many((id) => ({ id }), 4))).values).toEqual({ keys: ['id'], fields: [[0, 1, 2, 3]] })
    const [rows] = encodeBatch(results([{ rows: many((id) => ({ id })) }])).values.fields
    expect(rows).toMatchObject({ lengths: [300], items: { keys: ['id'] } })
  })

  test('gives back frames of every kind', () => {
    const frames = [
      [OPEN, 1, CALL, 'notes:0', 'get', pack({ id: 1 }), Infinity, { progress: true }],
      [OPEN, 2, CALL, 'notes:0', 'get', 'text', 5, undefined],
      [OPEN, 3, CALL, 'notes:0', 'put', 1, 5, undefined],
      [OPEN, 4, CALL, 'users:0', 'put', 1, 5, undefined],
      [OPEN, 5, CALL, 'users:0', 'put', pack([2]), 5, undefined],
      [OPEN, 6, CALL, 'users:0', 'put', null, 5, undefined],
      [READY, 1],
      [READY, 2],
      [ACK, 1, 2],
      [ACK, 3, 4],
      [EVENT, 5, pack([1]), ['topic', 'id', 'source', 6], 7],
      [RESULT, 8, pack(new Error('x'))],
      [CLOSE, 'PEER_GONE', 'Gone.', false],
    ]
    expect(carry(frames)).toStrictEqual(frames)
  })

  test('gives back any values, alike in shape or not', () => {
    const kinds = { withBigInt: true, withDate: true, withMap: true, withTypedArray: true, withSparseArray: true }
    const field = fc.anything({ ...kinds, maxDepth: 2 })
    const row = fc.record({ a: field, b: fc.array(fc.record({ c: field }, { noNullPrototype: true })) })
    const lists = [field, row, fc.array(row, { maxLength: 3 })].map((each) => fc.array(each, { minLength: 4 }))
    fc.assert(
      fc.property(fc.oneof(...lists), (values) => {
        expect(cross(values)).toEqual(structuredClone(values))
      }),
      { seed: 1, numRuns: 150 },
    )
  })

  test("keeps each object's own keys, in their order", () => {
    const last = [{ b: 1, a: 2 }, { a: 1 }, { a: 1, b: undefined }, { a: 1, b: 2, c: 3 }, {}]
    for (const odd of last) {
      const [rows] = cross([[...many((a) => ({ a, b: -0 })), odd]])
      expect(Object.entries(rows.at(-1))).toEqual(Object.entries(odd))
      expect(rows[0]).toStrictEqual({ a: 0, b: -0 })
    }
  })

  test('keeps __proto__ as a field', () => {
    const [rows] = cross([many(() => JSON.parse('{"__proto__":{"admin":true}}'))])
    expect(Object.keys(rows[0])).toEqual(['__proto__'])
    expect(rows[0].admin).toBeUndefined()
  })

  test("keeps shared identity, and an array's holes and named fields", () => {
    const owner = { name: 'a' }
    const odd = () => [Object.assign(new Array(2), { 1: 'b' }), Object.assign([1], { label: 'x' })]
    const [shared, holed, named] = cross([many(() => ({ owner })), many(() => odd()[0]), many(() => odd()[1]), []])
    expect(shared[0].owner).toBe(shared[1].owner)
    expect([holed[0], named[0]].map(Object.entries)).toEqual(odd().map(Object.entries))
  })

  test('keeps values that are deeper than its columns', () => {
    const deep = (id) => many(() => 0, 12).reduce((inner) => ({ list: [inner] }), id)
    expect(cross(many(deep, 8))).toEqual(many(deep, 8))
  })
})

describe('a message is refused', () => {
  const withValues = (values) => ({ fields: [-3, RESULT, 1, 8], values })
  const cyclic = { lengths: [1] }
  cyclic.items = cyclic
  let wide = [0]
  for (let level = 0; level < 7; level++) wide = { keys: many(String, 50), fields: many(() => wide, 50) }

  test.each([
    ['with no frames', null],
    ['with too many frames', new Array(MAX_BATCH_FRAMES + 1)],
    ['with too many flat frames', { fields: new Array(MAX_BATCH_FRAMES + 1).fill(0) }],
    ['with a frame of no length', { fields: [Number.NaN] }],
    ['with too few values', withValues([])],
    ['with a huge, empty list', withValues({ lengths: [2 ** 30], items: new Array(2 ** 30) })],
    ['with objects made of nothing', withValues({ lengths: [2 ** 20], items: { keys: [], fields: [] } })],
    ['with a key that is no string', withValues({ keys: [['__proto__']], fields: [[{}]] })],
    ['with a column inside itself', withValues(cyclic)],
    ['with one column many times over', withValues(wide)],
  ])('%s', (_, message) => {
    expect(() => decodeBatch(message)).toThrow(ProtocolError)
  })
})
