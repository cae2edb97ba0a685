import { describe, expect, test } from 'vitest'
import type { QueuedCall } from '../../../shared/features/pool/options.js'
import { expectNothingOpen, jobs, pass, track, withFakeTime, withWorker } from '../../../test/helpers/workers.js'

withFakeTime()

test('a worker with no pool options has no queue', async () => {
  const { api, started, worker } = await withWorker()
  for (const name of 'abc') track(api.hold(name))
  await pass()
  expect(started).toEqual(['a', 'b', 'c'])
  expect(worker.stats()).toMatchObject({ queued: 0, running: 0 })
})

test('runs size × concurrency calls at once, on the least busy process', async () => {
  const { api, started, worker, finish, page, host } = await withWorker({ size: 2, concurrency: 2 })
  const calls = [...'abcde'].map((name) => track(api.hold(name)))
  await pass()
  expect(started.toSorted()).toEqual([...'abcd'])
  expect(worker.stats()).toMatchObject({ queued: 1, running: 4, processes: [{ running: 2 }, { running: 2 }] })
  await finish('b')
  await finish(...'acde')
  const [a, b, c, , e] = calls.map(({ value }) => value)
  expect([a === b, a === c, e === b]).toEqual([false, true, true])
  expectNothingOpen(page, host)
})

test('priority holds across callers, and equals keep their order', async () => {
  const { api, host, started, finish } = await withWorker({ size: 1 })
  track(api.hold('first'))
  await pass()
  track(api.hold('low', { priority: -1 }))
  track(api.hold('plain 1'))
  await pass()
  track(host.use(jobs).hold('plain 2'))
  track(host.use(jobs).hold('high', { priority: 5 }))
  for (let turn = 0; turn < 5; turn++) await finish(...started)
  expect(started).toEqual(['first', 'high', 'plain 1', 'plain 2', 'low'])
})

describe('a full queue', () => {
  const lowest = (arriving: QueuedCall, queued: QueuedCall[]) =>
    [...queued, arriving].reduce((a, b) => (b.priority < a.priority ? b : a))
  const throwing = () => {
    throw new Error('no')
  }
  test.each([
    ['reject', 'reject', 'd'],
    ['drop-oldest', 'drop-oldest', 'b'],
    ['drop-newest', 'drop-newest', 'c'],
    ['a function that names a strategy', () => 'drop-oldest' as const, 'b'],
    ['a function that picks a call', lowest, 'c'],
    ['a function that throws', throwing, 'd'],
  ] as const)('with %s drops one call', async (_name, whenFull, dropped) => {
    const { api, worker, started, finish } = await withWorker({ queue: { max: 2, whenFull } })
    const calls = [...'abcd'].map((name) => track(api.hold(name, { priority: name === 'c' ? -1 : 0 })))
    for (let turn = 0; turn < 5; turn++) await finish(...started)
    expect(calls.map(({ state }) => state)).toEqual([...'abcd'].map((name) => (name === dropped ? 'QUEUE_FULL' : 'ok')))
    expect(started).not.toContain(dropped)
    expect(worker.stats()).toMatchObject({ dropped: 1, completed: 3 })
  })

  test('shows a function no params', async () => {
    let seen: unknown
    const whenFull = (arriving: QueuedCall) => (seen = arriving)
    const { api, page } = await withWorker({ queue: { max: 0, whenFull } })
    track(api.hold('a'))
    track(api.hold('secret'))
    await pass()
    expect(seen).toEqual({ name: 'jobs.hold', peer: page.info, priority: 0, waitedMs: 0 })
  })
})

test('a call that is cancelled, times out or loses its page leaves the queue and never starts', async () => {
  const { api, host, worker, started, finish } = await withWorker({ size: 1 })
  const other = host.connect({ call: [jobs] })
  const controller = new AbortController()
  track(api.hold('running'))
  await pass()
  const calls = [
    track(api.hold('aborted', { signal: controller.signal })),
    track(api.hold('late', { timeoutMs: 500 })),
    track(other.use(jobs).hold('reloaded')),
  ]
  await pass()
  expect(worker.stats().queued).toBe(3)
  controller.abort()
  other.reload()
  await pass(500)
  expect(calls.map(({ state }) => state)).toEqual(['CANCELLED', 'TIMEOUT', 'PEER_GONE'])
  expect(worker.stats().queued).toBe(0)
  await finish('running')
  expect(started).toEqual(['running'])
})

test('a queued call fails once its grant is gone', async () => {
  const { api, page } = await withWorker({ size: 1 })
  const calls = [track(api.hold('a')), track(api.hold('b'))]
  await pass()
  await page.update({})
  await pass()
  expect(calls.map(({ state }) => state)).toEqual(['FORBIDDEN', 'FORBIDDEN'])
})

test('a stream holds its slot until it ends', async () => {
  const { api, worker } = await withWorker({ size: 1 })
  const items = api.count(1_000_000)
  await items.next()
  const next = track(api.where())
  await pass()
  expect(next.state).toBe('pending')
  await items.return?.()
  await pass()
  expect([next.state, worker.stats().running]).toEqual(['ok', 0])
})

test('a cancelled handler keeps its slot, and past the grace its process is replaced', async () => {
  const { api, worker, exits } = await withWorker({ size: 1 }, { limits: { cancelGraceMs: 1000 } })
  const [pid] = worker.pids
  track(api.stick('stuck', { timeoutMs: 100 }))
  const next = track(api.where())
  await pass(1000)
  expect(next.state).toBe('pending')
  await pass(200)
  expect([next.state, exits, worker.stats().restarts]).toEqual(['ok', ['replaced'], 0])
  expect(worker.pids).not.toContain(pid)
})

test('a call that shares a process with a stuck one gets to finish', async () => {
  const { api, exits, finish } = await withWorker({ concurrency: 2 }, { limits: { cancelGraceMs: 1000 } })
  track(api.stick('stuck', { timeoutMs: 100 }))
  const innocent = track(api.hold('innocent'))
  await pass(5000)
  expect(exits).toEqual([])
  await finish('innocent')
  expect([innocent.state, exits]).toEqual(['ok', ['replaced']])
})

test('a slot that nobody uses expires', async () => {
  const { api, page } = await withWorker({ size: 1 }, { limits: { slotMs: 1000 } })
  await page.endpoint.uplink.ask('queue', { ticket: 1e6, address: 'jobs:0', method: 'where', priority: 0 })
  const next = track(api.where())
  await pass(900)
  expect(next.state).toBe('pending')
  await pass(200)
  expect(next.state).toBe('ok')
})

test('calls within one process skip the queue', async () => {
  const { api, peers } = await withWorker({ size: 1 })
  track(api.hold('a'))
  await pass()
  expect(await peers[0]?.use(jobs).where()).toBe(peers[0]?.info.id)
})

test('a range grows with the queue, and shrinks when idle', async () => {
  const { api, worker, started, finish, exits } = await withWorker({ size: { min: 1, max: 3 }, idleMs: 1000 })
  expect(worker.pids).toHaveLength(1)
  for (const name of 'abcd') track(api.hold(name))
  await pass()
  expect([worker.pids.length, started.length]).toEqual([3, 3])
  await finish(...'abc')
  await finish('d')
  await pass(3000)
  expect([worker.pids.length, exits]).toEqual([1, ['idle', 'idle']])
})

test('a subscription covers every process, also one that comes later', async () => {
  const { api, worker } = await withWorker({ size: { min: 1, max: 2 } })
  const heard: string[] = []
  await api.news.subscribe((text) => heard.push(text)).ready
  await api.announce('from the first')
  track(api.hold('a'))
  track(api.where())
  await pass()
  expect(worker.pids).toHaveLength(2)
  await api.announce('from the second')
  expect(heard).toEqual(['from the first', 'from the second'])
})

test('stats keep time waiting apart from time running', async () => {
  const { api, worker, finish } = await withWorker({ size: 1 })
  track(api.hold('a'))
  track(api.hold('b'))
  await pass(300)
  await finish('a')
  await pass(100)
  await finish('b')
  expect(worker.stats()).toMatchObject({
    completed: 2,
    waitMs: { mean: 150, max: 300 },
    runMs: { mean: 200, max: 300 },
  })
})
