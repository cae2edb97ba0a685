import { expect, test } from 'vitest'
import { pass, track, withFakeTime, withWorker } from '../../../test/helpers/workers.js'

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
  expect(await Promise.all(Array.from({ length: 50_000 }, () => api.where()))).toHaveLength(50_000)
  expect(worker.stats().dropped).toBe(0)
}, 60_000)
