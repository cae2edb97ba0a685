import { describe, expect, test, vi } from 'vitest'
import * as F from '../../shared/protocol/frames.js'
import { newHost, pass, track, withFakeTime } from '../helpers/workers.js'
import { inWindow, near, probeService } from './probe.js'
import { rawWindow } from './world.js'

withFakeTime()

const KiB = 1024
const STALL_MS = 3000
const range = (length: number) => Array.from({ length }, (_, index) => index)

async function connected(limits = {}) {
  const host = newHost({ limits: { maxBacklog: 100, maxBacklogBytes: 64 * KiB, ...limits } })
  void host.register(probeService(near))
  await host.start()
  const page = host.connect({ name: 'page', call: [near], serve: [inWindow], subscribe: ['**'] })
  const listen = async (topic: string) => {
    const seen = []
    await page.subscribe(topic, (data) => seen.push(data), { onGap: (gap) => seen.push(gap) }).ready
    return seen
  }
  return { host, page, listen }
}

describe('a reader that keeps taking', () => {
  test('gets a backlog of many times the limit, however long that takes', async () => {
    const { host, page, listen } = await connected()
    const seen = await listen('news')
    host.setLatency(page, STALL_MS / 3)
    for (const index of range(2000)) void host.publish('news', index)
    await pass(60_000)
    expect(seen).toEqual(range(2000))
    expect(host.dropped().events).toBe(0)
  })

  test('loses nothing of a steady flood when it pauses in the middle', async () => {
    const { host, page, listen } = await connected()
    const seen = await listen('news')
    host.setLatency(page, 15)
    for (const index of range(100)) {
      if (index === 20) host.setLatency(page, Infinity)
      void host.publish('news', 'x'.repeat(32 * KiB))
      await pass(10)
    }
    host.setLatency(page, 0)
    await pass()
    expect([seen.length, host.dropped().events]).toEqual([100, 0])
  })

  test('sets the pace of a publisher that awaits', async () => {
    const { host, page, listen } = await connected()
    const seen = await listen('news')
    host.setLatency(page, 50)
    let furthestAhead = 0
    const publishing = track(
      (async () => {
        for (const index of range(1000)) {
          await host.publish('news', index)
          furthestAhead = Math.max(furthestAhead, index + 1 - seen.length)
        }
      })(),
    )
    await pass(5000)
    expect([publishing.state, seen, furthestAhead]).toEqual(['ok', range(1000), 100])
  })

  test('gets an event over its link once, however many listeners it has', async () => {
    const { host, page } = await connected()
    const listeners = range(50).map(() => vi.fn())
    await Promise.all(listeners.map((listener) => page.use(near).changed.subscribe(listener).ready))
    await Promise.all(listeners.map((listener) => page.subscribe('news', listener).ready))
    const copied = vi.spyOn(globalThis, 'structuredClone')
    await host.use(near).emit({ text: 'an event' })
    await host.publish('news', { text: 'a message' })
    await pass()
    const posted = JSON.stringify(copied.mock.calls)
    expect([posted.match(/an event/g), posted.match(/a message/g)]).toEqual([['an event'], ['a message']])
    for (const listener of listeners) expect(listener).toHaveBeenCalledTimes(2)
  })
})

describe('a reader that has stopped', () => {
  test("loses its noisy subscription's events alone, and is told in their place", async () => {
    const { host, page, listen } = await connected()
    const [noisy, quiet] = [await listen('noisy'), await listen('quiet')]
    host.setLatency(page, Infinity)
    for (const index of range(1000)) {
      void host.publish('noisy', index)
      if (index % 200 === 0) void host.publish('quiet', index)
    }
    await pass(STALL_MS + 100)
    host.setLatency(page, 0)
    await pass()
    await host.publish('noisy', 'after')
    await pass()
    expect(noisy).toEqual([...range(99), { reason: 'overflow', missed: 901 }, 'after'])
    expect(quiet).toEqual([0, 200, 400, 600, 800])
  })

  test('is found out before stallMs where a flood would fill the memory by then', async () => {
    const { host, page, listen } = await connected()
    await listen('news')
    host.setLatency(page, Infinity)
    for (const _ of range(10)) {
      void host.publish('news', 'x'.repeat(32 * KiB))
      await pass(10)
    }
    expect(host.dropped().events).toBe(8)
  })

  test('holds a publisher that awaits up once, for stallMs, and other readers lose nothing', async () => {
    const { host, page, listen } = await connected()
    await listen('news')
    const healthy = []
    await host.connect({ subscribe: ['news'] }).subscribe('news', (data) => healthy.push(data)).ready
    host.setLatency(page, Infinity)
    const publishing = track(
      (async () => {
        for (const index of range(1000)) await host.publish('news', index)
      })(),
    )
    await pass(STALL_MS - 100)
    expect(publishing.state).toBe('pending')
    await pass(200)
    expect([publishing.state, healthy]).toEqual(['ok', range(1000)])
  })

  test("holds back only so many publishes of a publisher that doesn't await", async () => {
    const { host, page, listen } = await connected()
    await listen('news')
    host.setLatency(page, Infinity)
    for (const index of range(5000)) void host.publish('news', index)
    await pass()
    expect(host.endpoint.server.running.size).toBe(1024)
  })

  test('starts no call that expired meanwhile, and every one that did not', async () => {
    const { host, page } = await connected()
    await page.register(probeService(inWindow))
    const started = []
    page.intercept(({ params }, next) => started.push(params) && next())
    host.setLatency(page, Infinity)
    const calls = range(300).map((index) =>
      track(host.use(inWindow).echo(index, { timeoutMs: index % 50 === 0 ? 10_000 : 100 })),
    )
    await pass(1000)
    host.setLatency(page, 0)
    await pass()
    expect(started).toEqual([0, 50, 100, 150, 200, 250])
    expect(calls.filter(({ state }) => state === 'TIMEOUT')).toHaveLength(294)
  })
})

describe('a slow for await over a topic', () => {
  const message = (index: number) => ({ index, bytes: new Uint8Array(8 * KiB) })

  async function feeding(limits = {}) {
    const { host, page } = await connected({ maxBacklog: 50_000, ...limits })
    const gaps = []
    const feed = page.subscribe('news', { onGap: (gap) => gaps.push(gap) })
    await feed.ready
    const take = async () => (await feed.next()).value.data.index
    return { host, page, gaps, take }
  }

  test('holds a publisher that awaits to a backlog of bytes, and loses nothing', async () => {
    const { host, gaps, take } = await feeding()
    let published = 0
    const first = take()
    void (async () => {
      for (; published < 200; published++) await host.publish('news', message(published))
    })()
    expect(await first).toBe(0)
    for (let taken = 1; taken < 200; taken++) {
      await pass(100)
      // One backlog in the iterator, and one on the link.
      expect(published - taken).toBeLessThanOrEqual(16)
      expect(await take()).toBe(taken)
    }
    expect(gaps).toEqual([])
  })

  test.each([
    ['has never read', false],
    ['has stopped', true],
  ])('keeps only the newest maxBacklogBytes when it %s', async (_name, hasRead) => {
    const { host, gaps, take } = await feeding()
    if (hasRead) await Promise.all([take(), host.publish('news', message(-1))])
    for (const index of range(100)) void host.publish('news', message(index))
    await pass(STALL_MS + 100)
    expect(await take()).toBe(93)
    expect(gaps).toEqual([{ reason: 'overflow', missed: 93 }])
  })

  test("keeps at most maxCallBytes for a publisher that doesn't await", async () => {
    const { host, gaps, take } = await feeding({ maxCallBytes: 256 * KiB })
    await Promise.all([take(), host.publish('news', message(-1))])
    for (const index of range(100)) {
      void host.publish('news', message(index))
      await pass()
    }
    expect(await take()).toBe(69)
    expect(gaps).toEqual([{ reason: 'overflow', missed: 69 }])
  })
})

test("the replies to a page that acknowledges nothing don't pile up in main", async () => {
  const { host } = await connected()
  const raw = rawWindow(host, { call: [near] }).load()
  await raw.host.open(F.SUBSCRIBE, 'near:0', 'changed')
  await host.use(near).emitMany(101)
  for (const _ of range(100)) void raw.host.open(F.CALL, 'near:0', 'echo', 'x'.repeat(10 * KiB))
  await pass()
  // Up to 64 KiB of them may wait behind the event that has no credit.
  expect(raw.host.frames.filter(([type]) => type === F.RESULT).length).toBeGreaterThanOrEqual(94)
})

test('listen keeps no more than maxCallBytes unread, and nothing of a request that was cancelled', async () => {
  const { host } = await connected({ maxCallBytes: 35 * KiB })
  const listener = host.listen('printer', 1)
  await listener.ready
  const packet = (verb: string) => ({ verb, uri: 'bus://printer:1/', payload: 'x'.repeat(10 * KiB) })
  for (const index of range(5)) {
    // Each is a new link, with an allowance of its own.
    const page = host.connect({ call: ['printer:1'] })
    await page.ready
    track(page.request(packet('cancelled')))
    await pass()
    page.reload().send(packet(`sent ${index}`))
    await pass()
  }
  expect(host.logs.filter(({ text }) => text.includes('limits.maxCallBytes'))).toHaveLength(2)
  for (const index of range(3)) expect((await listener.next()).value.verb).toBe(`sent ${index}`)
})
