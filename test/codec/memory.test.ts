import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, test } from 'vitest'
import { packMessage } from '../../shared/values/codec/pack-message.js'
import { unpack } from '../../shared/values/unpack.js'

setFlagsFromString('--expose-gc')
const collect = runInNewContext('gc')

function heapUsed() {
  collect()
  return process.memoryUsage().heapUsed
}

test('a row that is kept from a large value keeps none of the rest', () => {
  // Text of every length on either side of where the engine stops copying a slice.
  const rows = Array.from({ length: 10_000 }, (_, id) =>
    Array.from({ length: 16 }, (_, length) => `${id}`.padEnd(length)),
  )
  const packed = packMessage(rows)
  const keepOne = () => unpack(structuredClone(packed))[7]
  keepOne()
  const before = heapUsed()
  const kept = Array.from({ length: 20 }, keepOne)
  // The short text of each copy is a megabyte.
  expect(heapUsed() - before).toBeLessThan(4_000_000)
  expect(kept[19]).toEqual(rows[7])
})
