import { expect, test } from 'vitest'
import { z } from 'zod'
import { contract, implement, method, stream } from '../../../shared/index.js'
import { jobs, jobsService, newHost, pass, track, withFakeTime, withWorker } from '../../../test/helpers/workers.js'

withFakeTime()

const [first, second, third] = ['first', 'second', 'third'].map((name) => contract(name, { go: method() }))
const plain = (which) => implement(which, { go() {} })
const later = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms))
const callingAtSetUp = (which, other, needs = [other]) =>
  implement(which, async ({ use }) => (await use(other).go()) ?? { go() {} }, { needs })

test('a service in a pool takes calls while its neighbour still waits for the caller', async () => {
  const host = newHost()
  host.spawn((serve) => serve(plain(first), implement(third, { go() {} }, { needs: [second] })), { size: 2 })
  host.spawn((serve) => serve(callingAtSetUp(second, first)))
  const start = track(host.start())
  await pass(100)
  expect(start.state).toBe('ok')
})

test('a set-up that calls a neighbour which is not up yet holds no slot', async () => {
  const host = newHost()
  const slow = implement(first, async () => (await later(50)) ?? { go() {} })
  const pool = host.spawn((serve) => serve(slow, callingAtSetUp(second, first, [])), { size: 1, serves: [first] })
  track(host.start())
  await pass(100)
  expect(pool.stats()).toMatchObject({ state: 'running', queued: 0, running: 0 })
})

test('a queued call follows a service that a running pool adds or gives up', async () => {
  const { host, peers, api } = await withWorker({ size: 1 })
  const registered = peers[0].register(implement(first, async () => (await later(50)) ?? { go() {} }))
  await pass()
  const early = track(host.use(first).go())
  await pass(100)
  expect(early.state).toBe('ok')
  track(api.hold('a'))
  await pass()
  const late = track(host.use(first).go())
  await (await registered)()
  await pass()
  expect(late.state).toBe('PEER_GONE')
})

test('priority holds while the pool is still starting, also across its services', async () => {
  const host = newHost()
  const order: unknown[] = []
  const noting = (namespace) => ({ namespace, handle: (_method, n) => void order.push(n) })
  host.spawn((serve) => serve(noting('a'), noting('b')), { size: 1, serves: ['a', 'b'], lazy: true })
  await Promise.all([1, 4, 2, 3].map((priority) => host.invoke(priority % 2 ? 'a.go' : 'b.go', priority, { priority })))
  expect(order).toEqual([4, 3, 2, 1])
})

test('a pool with no limit on concurrency wakes from no process', async () => {
  const { api } = await withWorker({ size: { min: 0, max: 2 }, concurrency: Infinity })
  const call = track(api.where())
  await pass()
  expect(call.state).toBe('ok')
})

test("a frozen page's queued calls cost the pool one slot's time, and run when it thaws", async () => {
  const { host, worker, page, api, finish } = await withWorker({ size: 1 })
  track(api.hold('a'))
  const frozen = [1, 2, 3, 4].map(() => track(api.where()))
  await pass()
  host.setLatency(page, Infinity)
  const other = track(host.use(jobs).where())
  await finish('a')
  await pass(5200)
  expect([other.state, worker.stats().completed]).toEqual(['ok', 2])
  host.setLatency(page, 0)
  await pass()
  expect(frozen.map(({ state }) => state)).toEqual(['ok', 'ok', 'ok', 'ok'])
})

test.each([false, true])(
  'an endless stream keeps no stuck process from being replaced; it comes free: %s',
  async (comesFree) => {
    const host = newHost()
    const feed = contract('feed', { watch: stream({ item: z.number() }) })
    const endless = implement(feed, {
      async *watch(_params, { signal }) {
        yield 1
        await new Promise((resolve) => signal.addEventListener('abort', resolve))
      },
    })
    const { service, finish } = jobsService()
    host.spawn((serve) => serve(endless, service), { concurrency: 2 })
    await host.start()
    const reading = track(
      (async () => {
        for await (const _item of host.use(feed).watch());
      })(),
    )
    track(host.use(jobs).stick('a', { timeoutMs: 100 }))
    await pass(6000)
    if (comesFree) await finish('a')
    const next = track(host.use(jobs).where())
    await pass(12_000)
    expect([reading.state, next.state]).toEqual(['PEER_GONE', 'ok'])
  },
)

test('a stuck handler is replaced though its frozen caller never says that it has given up', async () => {
  const { host, page, api, exits } = await withWorker({ size: 1 })
  track(api.stick('a', { timeoutMs: 100 }))
  await pass()
  host.setLatency(page, Infinity)
  const next = track(host.use(jobs).where())
  await pass(10_000)
  expect([exits, next.state]).toEqual([['replaced'], 'ok'])
})

test('a subscription outlives the restart of a large pool', async () => {
  const { worker, api } = await withWorker({ size: 20 })
  const heard: unknown[] = []
  await api.news.subscribe((text) => heard.push(text), { onError: (error) => heard.push(error) }).ready
  await worker.restart()
  await pass()
  await api.announce('back')
  expect(heard).toEqual(['back'])
})

test("main's own calls leave the queue when cancelled or late, and free their slots", async () => {
  const { host, worker, started } = await withWorker({ size: 1 })
  const api = host.use(jobs)
  const controller = new AbortController()
  const { signal } = controller
  const calls = [api.hold('a', { signal }), api.hold('b', { signal }), api.hold('c', { timeoutMs: 100 })].map(track)
  controller.abort()
  await pass(200)
  expect([calls.map(({ state }) => state), started]).toEqual([['CANCELLED', 'CANCELLED', 'TIMEOUT'], ['c']])
  expect(worker.stats()).toMatchObject({ queued: 0, running: 0, completed: 1 })
})
