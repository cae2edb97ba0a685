import { expect, test } from 'vitest'
import { expectNothingOpen, pass, track, withFakeTime, withWorker } from '../../../test/helpers/workers.js'

withFakeTime()

/** One call runs, and the next in the queue has gone ahead to the worker. */
async function withOneAhead(options = {}, callOptions = {}) {
  const world = await withWorker({ size: 1, ...options })
  const running = track(world.api.hold('running'))
  await pass()
  const next = track(world.api.hold('next', callOptions))
  await pass()
  expect([world.peers[0].stats().pending, world.page.stats().queued, world.started]).toEqual([2, 1, ['running']])
  return { ...world, running, next }
}

test('the next call starts with no word from its caller', async () => {
  const { host, page, finish, started, next } = await withOneAhead()
  host.setLatency(page, Infinity)
  await finish('running')
  expect(started).toEqual(['running', 'next'])
  host.setLatency(page, 0)
  await finish('next')
  expect(next.state).toBe('ok')
  expectNothingOpen(host, page)
})

test('a higher priority still goes before it', async () => {
  const { api, page, peers, finish, started } = await withOneAhead()
  track(api.hold('urgent', { priority: 1 }))
  await pass()
  for (const name of ['running', 'urgent', 'next']) await finish(name)
  expect(started).toEqual(['running', 'urgent', 'next'])
  expectNothingOpen(page, peers[0])
})

test('it waits out a crash as any queued call does', async () => {
  const { host, worker, finish, started, running, next } = await withOneAhead()
  host.crash(worker)
  await pass(1000)
  await finish('next')
  expect([running.state, next.state, started]).toEqual(['PEER_GONE', 'ok', ['running', 'next']])
})

test('once it has started, a crash fails it, also where its caller has yet to hear of the slot', async () => {
  const { host, worker, page, finish, started, next } = await withOneAhead()
  host.setLatency(page, Infinity)
  await finish('running')
  host.crash(worker)
  await pass(1000)
  host.setLatency(page, 0)
  await pass(1000)
  expect([next.state, started]).toEqual(['PEER_GONE', ['running', 'next']])
})

test('a full queue drops it, and it never runs', async () => {
  const { api, finish, started, next } = await withOneAhead({ queue: { max: 1, whenFull: 'drop-oldest' } })
  track(api.hold('newer'))
  await pass()
  for (const name of ['running', 'newer']) await finish(name)
  expect([next.state, started]).toEqual(['QUEUE_FULL', ['running', 'newer']])
})

test('a deadline takes it out of the queue, and says where it was', async () => {
  const { worker, finish, started, next } = await withOneAhead({}, { timeoutMs: 100 })
  await pass(200)
  await finish('running')
  expect([next.state, started, worker.stats().queued]).toEqual(['TIMEOUT', ['running'], 0])
  expect(next.message).toContain("still in its pool's queue")
})

test('it goes to another process that is free first', async () => {
  const { api, page, peers, finish, started } = await withWorker({ size: 2 })
  const [, second, third] = ['a', 'b', 'c'].map((name) => track(api.hold(name)))
  await pass()
  for (const name of ['b', 'c', 'a']) await finish(name)
  expect([third.value, started.toSorted()]).toEqual([second.value, ['a', 'b', 'c']])
  expectNothingOpen(page, ...peers)
})
