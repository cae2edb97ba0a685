import { expect, onTestFinished, test, vi } from 'vitest'
import { MAX_BATCH_FRAMES, RESULT } from './frames.js'
import { FIRST_BATCH_FRAMES, Outbox } from './outbox.js'

const turn = () => new Promise(setImmediate)

function connected(outbox = new Outbox()) {
  const batches = []
  outbox.connect((batch) => batches.push(batch.map((frame) => frame[1])))
  return { batches, add: (id, bytes = 0) => outbox.add([RESULT, id, null], bytes) }
}

test('frames of one tick and of a chain of awaits share a batch', async () => {
  const { batches, add } = connected()
  add(1)
  add(2)
  await null
  add(3)
  await turn()
  add(4)
  await turn()
  expect(batches).toEqual([[1, 2, 3], [4]])
})

test('it flushes by microtask, with no timer', async () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const { batches, add } = connected()
  add(1)
  for (let tick = 0; tick < 50; tick++) await null
  expect(batches).toEqual([[1]])
})

test('a batch leaves at once when it is full, of frames or of bytes', () => {
  const { batches, add } = connected()
  for (let id = 0; id <= FIRST_BATCH_FRAMES; id++) add(id)
  add(0, 1024 * 1024)
  expect(batches.map((batch) => batch.length)).toEqual([FIRST_BATCH_FRAMES, 2])
})

test('a long run gets longer batches, and the next run starts short again', async () => {
  const { batches, add } = connected()
  for (const count of [2100, 300]) {
    for (let id = 0; id < count; id++) add(id)
    await turn()
  }
  expect(batches.map((batch) => batch.length)).toEqual([256, 256, 256, 256, 1024, 52, 256, 44])
})

test('frames wait for the port, and then leave in order and in batches that a receiver takes', async () => {
  const outbox = new Outbox()
  const ids = Array.from({ length: 3000 }, (_, id) => id)
  for (const id of ids) outbox.add([RESULT, id, null], 0)
  await turn()
  const { batches } = connected(outbox)
  expect(batches.flat()).toEqual(ids)
  expect(Math.max(...batches.map((batch) => batch.length))).toBe(MAX_BATCH_FRAMES)
})

test.each([
  [2, [[1]]],
  [32, []],
])('after a pause, the first of %i replies leaves as %j, and none waits past a millisecond', (count, ahead) => {
  const now = vi.spyOn(performance, 'now').mockReturnValue(5000)
  const outbox = new Outbox()
  const { batches, add } = connected(outbox)
  outbox.expect(count)
  add(1)
  outbox.flushIfOverdue()
  expect(batches).toEqual(ahead)
  now.mockReturnValue(5001)
  outbox.flushIfOverdue()
  expect(batches).toEqual([[1]])
})
