import fc from 'fast-check'
import { expect, test } from 'vitest'
import { BusError } from '../base/bus-error.js'
import { pack } from './pack.js'
import { fromJson, toJson } from './tagged-json.js'
import { unpack } from './unpack.js'

const across = (value) => unpack(fromJson(toJson(pack(value))))

test('any value that the bus carries comes through, on one line', () => {
  const kinds = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true }
  const values = fc.anything({ ...kinds, withBoxedValues: true, withSparseArray: true, stringUnit: 'binary' })
  const property = fc.property(values, (value) => {
    expect(across(value)).toStrictEqual(unpack(pack(value)))
    expect(toJson(pack(value))).not.toContain('\n')
  })
  fc.assert(property, { seed: 8, numRuns: 300 })
})

test('cycles, shared identity, errors and awkward keys come through', () => {
  const shared = new Date(5)
  const value = { pair: [shared, shared], error: new BusError('BUSY', 'Later', { data: /a/g }), length: -0 }
  const copy = across(Object.assign(value, { self: value, own: JSON.parse('{"__proto__":{"x":1}}') }))
  expect(copy.self).toBe(copy)
  expect(copy.pair[0]).toBe(copy.pair[1])
  expect(copy.length).toBe(-0)
  expect(copy.error).toBeInstanceOf(BusError)
  expect(copy.error).toMatchObject({ code: 'BUSY', data: /a/g })
  expect(Object.keys(copy.own)).toEqual(['__proto__'])
})
