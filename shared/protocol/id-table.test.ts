import fc from 'fast-check'
import { expect, test } from 'vitest'
import { IdTable } from './id-table.js'

// A page picks its own ids, so these include ones that share a place and ones past 32 bits.
const anyId = fc.oneof(
  fc.nat(100),
  fc.nat(8).map((turns) => 5 + turns * 4096),
  fc.nat(8).map((turns) => 5 + turns * 2 ** 32),
)

test('it agrees with a Map, whatever the ids', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(anyId, fc.nat(3)), { maxLength: 300, size: 'max' }), (steps) => {
      const [table, model] = [new IdTable(), new Map()]
      for (const [id, choice] of steps) {
        expect(table.get(id)).toBe(model.get(id))
        if (choice === 0) expect(table.delete(id)).toBe(model.delete(id))
        else if (!model.has(id)) table.add(id, model.set(id, { id }).get(id))
      }
      expect(table.entries()).toEqual([...model].sort(([a], [b]) => a - b))
    }),
    { seed: 7, numRuns: 100 },
  )
})

test('it keeps more than its ring holds, and one that stays through many turns', () => {
  const table = new IdTable()
  for (let id = 1; id <= 20_000; id++) table.add(id, `item ${id}`)
  expect(table.values()).toHaveLength(20_000)
  for (let id = 2; id <= 20_000; id++) table.delete(id)
  expect(table.entries()).toEqual([[1, 'item 1']])
})
