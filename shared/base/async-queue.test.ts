import { describe, expect, test, vi } from 'vitest'
import { AsyncQueue, DONE, iteratorOf } from './async-queue.js'
import { runAsStream } from './stream-cancellation.js'

test('a failure comes out after the items before it, and once', async () => {
  const queue = new AsyncQueue()
  for (let item = 0; item < 200; item++) queue.push(item)
  queue.end({ error: 'failed' })
  queue.push('late')
  for (let item = 0; item < 200; item++) expect((await queue.next()).value).toBe(item)
  await expect(queue.next()).rejects.toBe('failed')
  expect(await queue.next()).toBe(DONE)
})

test('return() ends a pending read at once', async () => {
  const queue = new AsyncQueue()
  const iterator = iteratorOf(
    () => queue.next(),
    () => queue.abandon(),
  )
  const pending = iterator.next()
  await iterator.return()
  expect(await pending).toBe(DONE)
})

describe('when a stream is cancelled', () => {
  const turn = () => new Promise(setImmediate)

  function quietIterator(reach) {
    const queue = new AsyncQueue()
    const close = vi.fn(() => queue.abandon())
    return { queue, close, iterator: iteratorOf(() => queue.next(), close, reach) }
  }

  function startStream(generator) {
    const controller = new AbortController()
    const ended = runAsStream(controller, async () => {
      for await (const _item of generator());
    }).catch((error) => error)
    return { cancel: () => controller.abort('cancelled'), ended }
  }

  test.each([
    ['while it waits', 3],
    ['before it first reads', 0],
  ])('the iterator that its handler awaits is closed and throws: %s', async (_when, turns) => {
    const { iterator, close } = quietIterator('inHelpers')
    async function* helper() {
      await turn()
      yield* iterator
    }
    const stream = startStream(async function* () {
      yield* helper()
    })
    for (let count = 0; count < turns; count++) await turn()
    stream.cancel()
    expect(await stream.ended).toBe('cancelled')
    expect(close).toHaveBeenCalled()
  })

  test("so is one that it reads beneath Node's own tick frames", async () => {
    const { iterator } = quietIterator()
    const stream = startStream(async function* () {
      await new Promise(process.nextTick)
      yield* iterator
    })
    await turn()
    stream.cancel()
    expect(await stream.ended).toBe('cancelled')
  })

  test('so is one whose items the handler passes over', async () => {
    const { iterator, queue } = quietIterator()
    const stream = startStream(async function* () {
      for await (const item of iterator) if (item === 'wanted') yield item
    })
    queue.push('other')
    await turn()
    stream.cancel()
    expect(await stream.ended).toBe('cancelled')
  })

  test('one behind a promise that others may share, like a cache that is loading, goes on', async () => {
    const { iterator, queue } = quietIterator()
    const load = async () => (await iterator.next()).value
    let cache: Promise<unknown>
    const stream = startStream(async function* () {
      cache ??= load()
      yield await cache
    })
    await turn()
    stream.cancel()
    queue.push('loaded')
    expect(await cache).toBe('loaded')
  })

  test("another stream's iterator, and one that the handler only started, are left alone", async () => {
    const [own, other, background] = [quietIterator(), quietIterator(), quietIterator()]
    const stream = startStream(async function* () {
      void background.iterator.next()
      yield* own.iterator
    })
    startStream(() => other.iterator)
    await turn()
    stream.cancel()
    await stream.ended
    expect(other.close).not.toHaveBeenCalled()
    expect(background.close).not.toHaveBeenCalled()
    expect(new Error('as before').stack).toContain('as before')
  })
})
