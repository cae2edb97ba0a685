import { fromCallback } from 'portbus'
import { places } from '../apps/kit/contracts.js'
import { expect } from '../support/app.js'
import { test } from './kit-app.js'

async function all<T>(items: AsyncIterable<T>) {
  const found: T[] = []
  for await (const item of items) found.push(item)
  return found
}

for (const where of ['main', 'worker', 'window'] as const) {
  const place = places[where]

  test(`a test reads streams, channels and events from ${where}`, async ({ app }) => {
    const api = app.use(place)
    expect(await all(api.count(3))).toEqual([1, 2, 3])
    await expect(all(api.count('3' as never))).rejects.toMatchObject({ code: 'BAD_PARAMS' })

    const channel = api.double()
    await channel.send(4)
    channel.end()
    expect(await all(channel)).toEqual([8])

    const heard: string[] = []
    const feed = api.lastRang.for(9).subscribe()
    const off = api.rang.subscribe((text) => heard.push(text))
    await Promise.all([feed.ready, off.ready])
    for (const text of ['short', 'very long']) await api.ringAndKeep(text)
    expect((await feed.next()).value).toBe('very long')
    await expect.poll(() => heard).toEqual(['short', 'very long'])
    expect(await api.lastRang.for(5).get()).toBe('short')
    await expect(api.lastRang.for('5' as never).subscribe().ready).rejects.toMatchObject({ code: 'BAD_PARAMS' })
    // These stay open, and are no leak.
    await api.double().send(1)
  })

  test(`a channel and an event in ${where} can be stubbed`, async ({ app }) => {
    const api = app.use(place)
    const heard: string[] = []
    await api.rang.subscribe((text) => heard.push(text)).ready
    const pushes: ((text: string) => void)[] = []
    const stub = await app.stub(place, {
      async *double(_, call) {
        for await (const number of call.incoming) yield -number
      },
      rang: () => fromCallback<string>((push) => void pushes.push(push)),
      lastRang: (length) => ['x'.repeat(length)],
    })
    const channel = api.double()
    await channel.send(4)
    channel.end()
    expect(await all(channel)).toEqual([-4])
    expect(await api.lastRang.for(3).get()).toBe('xxx')

    await api.ring('unheard')
    await expect.poll(() => pushes).toHaveLength(1)
    pushes[0]?.('stubbed')
    await expect.poll(() => heard).toEqual(['stubbed'])
    const cover = await app.stub(place, { rang: () => ['covered'] })
    await expect.poll(() => heard).toEqual(['stubbed', 'covered'])
    await cover.restore()
    await stub.restore()
    await api.ring('real')
    await expect.poll(() => heard).toEqual(['stubbed', 'covered', 'real'])

    await app.stub(place, { lastRang: () => [5 as never] })
    await expect(api.lastRang.for(1).subscribe().next()).rejects.toMatchObject({ code: 'BAD_RESULT' })
  })
}
