import { expect, test, vi } from 'vitest'
import { z } from 'zod'
import { delivered, startedHost } from '../../../test/helpers/started-host.js'
import { contract, event, implement } from '../../index.js'

const clock = contract('clock', { tick: event(z.unknown()), time: event(z.number(), { retain: true }) })

/** `emitters` gains one for each time that the service is set up. */
function clockService(emitters) {
  return implement(clock, ({ emit }) => void emit.time(emitters.push(emit)))
}

test('nothing is sent, or even copied, where nobody listens', async () => {
  const emitters = []
  const host = await startedHost([clockService(emitters)])
  const read = vi.fn()
  const data = Object.defineProperty({}, 'field', { get: read, enumerable: true })
  const off = host
    .connect({ call: [clock] })
    .use(clock)
    .tick.subscribe(() => {})
  await off.ready
  emitters[0].tick(data)
  off()
  await delivered()
  emitters[0].tick(data)
  expect(read).toHaveBeenCalledOnce()
})

test("a subscription outlives its window's reload and crash, and reports each gap", async () => {
  const host = await startedHost()
  const service = clockService([])
  let page = host.connect({ serve: [clock] })
  await page.register(service)
  const seen = [host, host.connect({ call: [clock] })].map((peer) => {
    const own = []
    peer.use(clock).time.subscribe((time) => own.push(time), {
      onGap: ({ reason }) => own.push(reason),
      onError: ({ code }) => own.push(code),
    })
    return own
  })
  for (const crashes of [false, true]) {
    await delivered()
    if (crashes) page.crash()
    await delivered()
    page = page.reload()
    await page.register(service)
  }
  await delivered()
  page.close()
  await delivered()
  expect(seen).toEqual(Array(2).fill([1, 'reconnected', 2, 'reconnected', 3, 'PEER_GONE']))
})

test('one that nobody will serve rejects ready, and is never unhandled', async () => {
  const host = await startedHost()
  host.use(clock).tick.subscribe(() => {})
  await expect(host.use(clock).tick.subscribe(() => {}).ready).rejects.toMatchObject({ code: 'METHOD_NOT_FOUND' })
  await expect(host.use(clock).tick.subscribe().next()).rejects.toMatchObject({ code: 'METHOD_NOT_FOUND' })
  expect(() => host.use(clock).tick.subscribe('tick')).toThrow('Give a function')
  expect(host.logs[0].text).toContain('The subscription to clock.tick has ended')
  expect(host.stats().subscriptions).toBe(0)
})

test('a `for await` that falls behind loses the oldest, and hears of it', async () => {
  const emitters = []
  const host = await startedHost([clockService(emitters)], { limits: { maxBacklog: 2 } })
  const page = host.connect({ call: [clock] })
  const onGap = vi.fn()
  const feed = page.use(clock).tick.subscribe({ onGap })
  await feed.ready
  for (const tick of [1, 2, 3, 4, 5]) {
    emitters[0].tick(tick)
    await delivered()
  }
  expect((await feed.next()).value).toBe(4)
  expect(onGap).toHaveBeenCalledExactlyOnceWith({ reason: 'overflow', missed: 3 })
  expect(page.dropped().events).toBe(3)
})

test('a retained value is the one that was emitted, whatever happens to the object', async () => {
  const state = contract('state', { value: event(z.any(), { retain: true }) })
  const value = { count: 1 }
  const host = await startedHost([implement(state, ({ emit }) => void emit.value(value))])
  value.count++
  ;(await host.use(state).value.get()).count++
  expect(await host.use(state).value.get()).toEqual({ count: 1 })
})
