import fc from 'fast-check'
import { expect, test } from 'vitest'
import { BusError } from '../../../shared/base/bus-error.js'
import { registerType } from '../../../shared/values/registry.js'
import { decodeValue, encodeValue } from '../../../shared/values/tagged-json.js'
import { unpack } from '../../../shared/values/unpack.js'

const read = (text: string) => unpack(decodeValue(text))
const roundTrip = <T>(value: T) => read(encodeValue(value)) as T

class Money {
  #cents: number
  constructor(cents: number) {
    this.#cents = cents
  }
  get cents() {
    return this.#cents
  }
}
registerType(Money, { id: 'money', encode: (money) => money.cents, decode: (cents) => new Money(cents) })

const shared = { n: 1 }
const sparse = Object.assign(new Array(3), { 1: 'b', note: 'x' })

test.each([
  [{ a: 1, b: 'two', c: null, d: true }, '{"a":1,"b":"two","c":null,"d":true}'],
  [undefined, '["undefined"]'],
  [-0, '["number","-0"]'],
  [Number.NaN, '["number","NaN"]'],
  [-Infinity, '["number","-Infinity"]'],
  [10n ** 20n, '["bigint","100000000000000000000"]'],
  ['\0\ud800', '"\\u0000\\ud800"'],
  [['ref', 0], '["array",["ref",0]]'],
  [sparse, '["sparse",3,{"1":"b","note":"x"}]'],
  [new Map([[1, 'a']]), '["map",[[1,"a"]]]'],
  [new Set([1]), '["set",[1]]'],
  [new Date(86_400_000), '["date",86400000]'],
  [/a+/giu, '["regexp","a+","giu"]'],
  [Object(1n), '["boxed",["bigint","1"]]'],
  [new Uint16Array([1, 256]), '["bytes","Uint16Array","AQAAAQ=="]'],
  [new Uint8Array([1, 2, 3]).subarray(1), '["bytes","Uint8Array","AgM="]'],
  [new Uint8Array([7]).buffer, '["bytes","ArrayBuffer","Bw=="]'],
  [[shared, shared], '["array",[{"n":1},["ref",1]]]'],
  [new Money(5), '["instance","money",5]'],
])('value %# has its documented form', (value, text) => {
  expect(encodeValue(value)).toBe(text)
  expect(read(text)).toStrictEqual(value)
})

test('any value comes back equal', () => {
  const values = fc.anything({
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
    stringUnit: 'binary',
  })
  fc.assert(
    fc.property(values, (value) => {
      expect(roundTrip(value)).toEqual(value)
    }),
    { seed: 5, numRuns: 500 },
  )
})

test('cycles and shared identity survive, whatever the order of the keys', () => {
  const bytes = new Uint8Array(1)
  const value: Record<string, unknown> = { z: new Date(0), 2: bytes, 1: new Map([[shared, bytes]]), shared }
  value.self = value
  const back = roundTrip(value)
  expect(back.self).toBe(back)
  expect((back[1] as Map<unknown, unknown>).get(back.shared)).toBe(back[2])
})

test('an own __proto__ key stays a key', () => {
  const back = roundTrip(JSON.parse('{"__proto__":{"admin":true}}'))
  expect(Object.keys(back)).toEqual(['__proto__'])
  expect(back.admin).toBeUndefined()
})

test('an error keeps its class, code, data, cause and stack', () => {
  const error = new BusError('LATE', 'Too late.', { data: { fee: new Money(250) }, cause: new RangeError('day 32') })
  const back = roundTrip(error)
  expect(back).toBeInstanceOf(BusError)
  expect(back).toMatchObject({ code: 'LATE', message: 'Too late.', stack: error.stack })
  expect(back.data.fee.cents).toBe(250)
  expect(back.cause).toBeInstanceOf(RangeError)
})

test('a value as deep as the bus allows is stored', () => {
  let value: unknown = 'end'
  for (let depth = 0; depth < 999; depth++) value = new Map([[0, value]])
  expect(encodeValue(roundTrip(value))).toBe(encodeValue(value))
})

test.each(['["wormhole"]', '["ref",3]', '{"a":'])('%s is refused, not guessed at', (text) => {
  expect(() => decodeValue(text)).toThrow()
})
