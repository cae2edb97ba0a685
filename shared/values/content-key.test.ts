import { expect, test } from 'vitest'
import { contentKey } from './content-key.js'

test('values with the same content have one key', () => {
  expect(contentKey({ a: 1, b: [new Date(5)], c: undefined })).toBe(contentKey({ b: [new Date(5)], a: 1 }))
  expect(contentKey(new Set([1, 2]))).toBe(contentKey(new Set([2, 1])))
  expect(contentKey(Uint8Array.of(9, 1, 2).subarray(1))).toBe(contentKey(Uint8Array.of(1, 2)))
})

test('values that only look alike have different keys', () => {
  const values = [
    ...[1, '1', 1n, [1], ['1'], [[1]], new Set([1]), new Date(1), Uint8Array.of(1), Int8Array.of(1), { 0: 1 }],
    ...[
      null,
      undefined,
      'null',
      Number.NaN,
      [],
      [undefined],
      [null],
      {},
      new Map(),
      new Set(),
      '',
      ['a,b'],
      ['a', 'b'],
    ],
    ...[{ a: 'x', b: 'y' }, { a: 'x","b":"y' }, new Map([[1, 2]]), new Map([[2, 1]]), /a/, /a/i],
  ]
  expect(new Set(values.map(contentKey)).size).toBe(values.length)
})

test('a cycle and a function are refused', () => {
  const loop = []
  loop.push(loop)
  expect(() => contentKey(loop)).toThrow(/cycle/)
  expect(() => contentKey({ run() {} })).toThrow(/function/)
})
