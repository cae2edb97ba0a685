import { expect, test } from 'vitest'
import { newHost, pass, track, withFakeTime, withWorker } from '../../../test/helpers/workers.js'

withFakeTime()

test('a whenFull function costs nothing of the queue until it reads a call in it', async () => {
  let reads = false
  const lengths = new Set()
  const whenFull = (_arriving, queued) => {
    lengths.add(queued.length)
    return reads ? queued.toSorted((a, b) => a.priority - b.priority)[0] : 'drop-oldest'
  }
  const { api, host, worker } = await withWorker({ queue: { max: 500, whenFull } })
  const { labelOf } = host.directory
  let described = 0
  host.directory.labelOf = (...call) => ++described && labelOf.apply(host.directory, call)
  const calls = Array.from({ length: 1001 }, (_, n) => track(api.hold('', { priority: n === 900 ? -1 : 0 })))
  await pass()
  expect([worker.stats().dropped, [...lengths]]).toEqual([500, [500]])
  expect(described).toBeLessThanOrEqual(1000)
  reads = true
  track(api.hold(''))
  await pass()
  expect(calls[900].state).toBe('QUEUE_FULL')
})

test.each([
  ['drop-oldset', /returned "drop-oldset".*Did you mean "drop-oldest"/],
  [undefined, /returned undefined/],
  [{ name: 'jobs.hold' }, /one of the calls that it was given/],
])('the answer %o drops the call that arrives, and is logged once', async (answer, text) => {
  const { api, host } = await withWorker({ queue: { max: 1, whenFull: () => answer } })
  const calls = [...'abcd'].map((name) => track(api.hold(name)))
  await pass()
  expect(calls.map(({ state }) => state)).toEqual(['pending', 'pending', 'QUEUE_FULL', 'QUEUE_FULL'])
  expect(host.logs).toMatchObject([{ level: 'error', text: expect.stringMatching(text) }])
})

test('50,000 calls mapped over a pool fit its queue', async () => {
  const { api, worker } = await withWorker({ size: 2, concurrency: 16 })
  await Promise.all(Array.from({ length: 50_000 }, () => api.where()))
  expect(worker.stats()).toMatchObject({ completed: 50_000, dropped: 0 })
}, 60_000)

test('while a queue moves, only a deadline that was stated runs out in it', async () => {
  const host = newHost()
  const service = { namespace: 'work', handle: (_, ms) => new Promise((resolve) => setTimeout(resolve, ms)) }
  const pool = host.spawn((serve) => serve(service), { serves: ['work'], size: 2 })
  await host.start()
  const page = host.connect({ call: ['work.*'] })
  const work = (ms, options?) => track(page.invoke('work.do', ms, options))
  const batch = Array.from({ length: 40 }, () => work(10_000))
  const [stated, endless] = [work(1, { timeoutMs: 60_000 }), work(40_000)]
  await pass(240_000)
  expect([new Set(batch.map(({ state }) => state)), stated.state, endless.state]).toEqual([
    new Set(['ok']),
    'TIMEOUT',
    'TIMEOUT',
  ])

  const stalled = Array.from({ length: 10 }, () => work(10_000))
  await pass(15_000)
  await pool.pause()
  await pass(26_000)
  expect(stalled.map(({ state }) => state)).toEqual([...Array(4).fill('ok'), ...Array(6).fill('TIMEOUT')])
})
