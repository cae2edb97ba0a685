import { expect, test, vi } from 'vitest'
import { fromCallback } from './from-callback.js'

async function readAll(stream) {
  const items = []
  try {
    for await (const item of stream) items.push(item)
  } catch (error) {
    items.push(error.code ?? error.message)
  }
  return items
}

test('it starts on the first read, and break runs the clean-up once', async () => {
  const cleanup = vi.fn()
  const start = vi.fn((push) => {
    push(1)
    return cleanup
  })
  const stream = fromCallback(start)
  expect(start).not.toHaveBeenCalled()
  for await (const _item of stream) break
  await stream.return()
  expect(cleanup).toHaveBeenCalledOnce()
})

test('it never starts if it is closed or aborted first', async () => {
  const start = vi.fn()
  const closed = fromCallback(start)
  await closed.return()
  expect(await readAll(closed)).toEqual([])
  expect(await readAll(fromCallback(start, { signal: AbortSignal.abort() }))).toEqual([])
  expect(start).not.toHaveBeenCalled()
})

test.each([
  ['reject', [1, 2, 'OVERLOADED']],
  ['drop-oldest', [3, 4]],
  ['drop-newest', [1, 2]],
])('whenFull: %s', async (whenFull, expected) => {
  const cleanup = vi.fn()
  const burst = (push, { end }) => {
    for (const item of [1, 2, 3, 4]) push(item)
    end()
    return cleanup
  }
  expect(await readAll(fromCallback(burst, { max: 2, whenFull }))).toEqual(expected)
  expect(cleanup).toHaveBeenCalledOnce()
})

test('a failure follows the items before it, whether reported or thrown', async () => {
  const reported = (push, { fail }) => [push(1), fail(new Error('broke'))]
  const thrown = async (push) => {
    push(1)
    throw new Error('broke')
  }
  for (const start of [reported, thrown]) expect(await readAll(fromCallback(start))).toEqual([1, 'broke'])
})

test('an abort during an async start still runs the clean-up', async () => {
  const controller = new AbortController()
  const cleanup = vi.fn()
  const start = async () => {
    controller.abort()
    await new Promise(setImmediate)
    return cleanup
  }
  expect(await readAll(fromCallback(start, { signal: controller.signal }))).toEqual([])
  await vi.waitFor(() => expect(cleanup).toHaveBeenCalledOnce())
})

test('bad options are refused', () => {
  expect(() => fromCallback(() => {}, { max: 0 })).toThrow('Give 1 or more')
  expect(() => fromCallback(() => {}, { whenFull: 'drop' })).toThrow("'drop-oldest'")
})
