import { describe, expect, test } from 'vitest'
import { implement } from '../../shared/index.js'
import {
  expectNothingOpen,
  jobs,
  jobsService,
  newHost,
  pass,
  track,
  withFakeTime,
  withWorker,
} from '../../test/helpers/workers.js'

withFakeTime()

describe.each([
  ['one process', {}],
  ['a pool', { size: 1 }],
])('%s', (_name, shape) => {
  test('after a crash, running calls fail at once, and new ones wait for the restart', async () => {
    const { api, host, worker, page, started, exits } = await withWorker(shape)
    const running = track(api.hold('a'))
    await pass()
    host.crash(worker)
    await pass()
    const later = [track(api.where()), track(host.use(jobs).where())]
    await pass()
    expect([running.state, worker.stats().state, ...later.map(({ state }) => state)]).toEqual([
      'PEER_GONE',
      'restarting',
      'pending',
      'pending',
    ])
    await pass(100)
    expect(later.map(({ state }) => state)).toEqual(['ok', 'ok'])
    expect([started, exits, worker.stats().restarts]).toEqual([['a'], ['crashed'], 1])
    expectNothingOpen(page, host)
  })

  test('a subscription comes back after a restart, and says so', async () => {
    const { api, host, worker } = await withWorker(shape)
    const heard: unknown[] = []
    await api.news.subscribe((text) => heard.push(text), { onGap: (gap) => heard.push(gap) }).ready
    host.crash(worker)
    await pass(100)
    await api.announce('back')
    expect(heard).toEqual([{ reason: 'reconnected' }, 'back'])
  })

  test('stop lets calls finish, runs onStop, and refuses new ones', async () => {
    const { api, worker, life, finish, exits } = await withWorker(shape)
    const calls = [track(api.hold('a')), track(api.hold('b'))]
    await pass()
    const stopped = track(worker.stop())
    calls.push(track(api.where()))
    await finish('a')
    expect([stopped.state, life]).toEqual(['pending', ['start']])
    await finish('b')
    expect(calls.map(({ state }) => state)).toEqual(['ok', 'ok', 'PEER_GONE'])
    expect([stopped.state, life, exits, worker.pids]).toEqual(['ok', ['start', 'stop'], ['stopped'], []])
  })

  test('stop gives up on a call after drainMs', async () => {
    const { api, worker, life } = await withWorker(shape)
    const stuck = track(api.stick('a'))
    await pass()
    const stopped = track(worker.stop({ drainMs: 500 }))
    await pass(600)
    expect([stuck.state, stopped.state, life]).toEqual(['PEER_GONE', 'ok', ['start', 'stop']])
  })

  test('kill is final and skips the wait, and restart revives it', async () => {
    const { api, worker, exits } = await withWorker(shape)
    const calls = [track(api.hold('a')), track(api.hold('b'))]
    await pass()
    await worker.kill()
    calls.push(track(api.where()))
    await pass(10_000)
    expect(calls.map(({ state }) => state)).toEqual(['PEER_GONE', 'PEER_GONE', 'PEER_GONE'])
    expect([exits, worker.stats().state, calls[2]?.message]).toEqual([
      ['killed'],
      'stopped',
      'The worker "worker" was killed.',
    ])
    await worker.restart()
    expect(await api.where()).toMatch(/^utility/)
  })

  test('restart loses no call, and the old process stops before the new one starts', async () => {
    const { api, worker, life, finish } = await withWorker(shape)
    const before = track(api.hold('a'))
    await pass()
    const restarted = track(worker.restart())
    const after = track(api.where())
    await pass()
    await finish('a')
    expect([before.state, after.state, restarted.state, life]).toEqual(['ok', 'ok', 'ok', ['start', 'stop', 'start']])
    expect(after.value).not.toBe(before.value)
  })

  test('pause holds new calls in order, also across a crash, and resume runs them', async () => {
    const { api, host, worker, started, finish } = await withWorker(shape)
    await worker.pause()
    host.crash(worker)
    await pass(100)
    const late = track(api.hold('late', { timeoutMs: 100 }))
    for (const name of 'ab') track(api.hold(name))
    await pass(200)
    expect([started, late.state, worker.stats().state]).toEqual([[], 'TIMEOUT', 'paused'])
    expect(await worker.ping()).toBe(0)
    await worker.resume()
    await pass()
    await finish('a')
    expect(started).toEqual(['a', 'b'])
  })

  test('a lazy worker starts at its first call, stops when idle, and starts again', async () => {
    const { api, worker, life, exits } = await withWorker({ ...shape, lazy: true, idleMs: 1000 })
    expect([worker.pids, worker.stats().state]).toEqual([[], 'asleep'])
    await api.where()
    await pass(900)
    await api.where()
    await pass(900)
    expect(life).toEqual(['start'])
    await pass(600)
    expect([life, exits, worker.pids]).toEqual([['start', 'stop'], ['idle'], []])
    await api.where()
    expect(worker.pids).toHaveLength(1)
  })

  test('a long call or a subscriber keeps a lazy worker awake', async () => {
    const { api, worker, finish } = await withWorker({ ...shape, lazy: true, idleMs: 1000 })
    track(api.hold('a'))
    await pass(5000)
    const off = api.news.subscribe(() => {})
    await finish('a')
    await pass(5000)
    expect(worker.stats().state).toBe('running')
    off()
    await pass(2000)
    expect(worker.stats().state).toBe('asleep')
  })
})

test('a set-up that takes longer than idleMs is no idleness', async () => {
  const host = newHost()
  const { service, life } = jobsService()
  const setup = (context) => new Promise((resolve) => setTimeout(resolve, 3000)).then(() => service.setup(context))
  host.spawn((serve) => serve({ ...service, setup }), { idleMs: 1000 })
  track(host.start())
  await pass(3900)
  expect(life).toEqual(['start'])
  await pass(500)
  expect(life).toEqual(['start', 'stop'])
})

test('a crash loop backs off, then stops and says why', async () => {
  const { api, host, worker, errors } = await withWorker({ restart: { max: 3, delayMs: 100 } })
  for (const waitMs of [100, 200, 400]) {
    host.crash(worker)
    await pass(waitMs - 1)
    expect(worker.pids).toEqual([])
    await pass(1)
    expect(worker.pids).toHaveLength(1)
  }
  host.crash(worker)
  await pass(10_000)
  expect(errors.map(({ message }) => message)).toEqual([
    expect.stringMatching(/crashed 4 times within 60000 ms.*code 9/),
  ])
  await expect(api.where()).rejects.toMatchObject({ code: 'PEER_GONE', message: errors[0]?.message })
  expect((await host.health()).status).toBe('unhealthy')
})

test('crashes that are far apart are no loop', async () => {
  const { host, worker } = await withWorker({ restart: { max: 1, withinMs: 1000 } })
  for (let crash = 0; crash < 4; crash++) {
    host.crash(worker)
    await pass(2000)
  }
  expect(worker.stats()).toMatchObject({ state: 'running', restarts: 4 })
})

test('with restart off, a pool goes on until its last process is gone', async () => {
  const { api, host, worker } = await withWorker({ size: 2, restart: false })
  host.crash(worker, worker.pids[0])
  await pass(1000)
  await api.where()
  expect(worker.pids).toHaveLength(1)
  host.crash(worker)
  await pass()
  await expect(api.where()).rejects.toMatchObject({ code: 'PEER_GONE' })
})

test('what a worker served without declaring it is waited for after a crash', async () => {
  const { api, host, worker } = await withWorker({ serves: [] })
  host.crash(worker)
  await pass()
  const call = track(api.where())
  await pass(100)
  expect(call.state).toBe('ok')
})

describe('a failed start rejects ready, start and the calls that waited, and is not retried', () => {
  const broken = implement(jobs, () => {
    throw new Error('no database')
  })
  const throwing = () => {
    throw new Error('bad entry')
  }
  test.each([
    ['an entry that throws', throwing, /bad entry/],
    ['a set-up that throws', (serve) => serve(broken), /set-up of "jobs" threw: no database/],
    ['an entry that serves something else', (serve) => serve(), /lists "jobs" in `serves`, and doesn't serve it/],
    ['an entry that never calls serve', () => {}, /must call serve\(\)/],
  ])('%s', async (_name, entry, message) => {
    const host = newHost({ limits: { startMs: 5000 } })
    let launches = 0
    const counted = (serve) => {
      launches++
      return entry(serve)
    }
    const worker = host.spawn(counted, { serves: [jobs] })
    const outcomes = [host.start(), worker.ready, host.use(jobs).where()].map(track)
    await pass(20_000)
    for (const outcome of outcomes) expect(outcome.message).toMatch(message)
    expect([launches, worker.stats().state, worker.pids]).toEqual([1, 'failed', []])
  })
})

test("a worker's grant limits what it calls and serves", async () => {
  const { host, peers } = await withWorker({ grant: { call: ['open.*'] } })
  for (const namespace of ['open', 'shut']) await host.register({ namespace, handle: () => namespace })
  expect(await peers[0]?.invoke('open.get')).toBe('open')
  await expect(peers[0]?.invoke('shut.get')).rejects.toMatchObject({ code: 'FORBIDDEN' })
  await expect(peers[0]?.register({ namespace: 'more', handle() {} })).rejects.toMatchObject({ code: 'FORBIDDEN' })
})

test("a worker's names are its own until it stops", async () => {
  const { host, worker } = await withWorker({ name: 'first' })
  const { service } = jobsService()
  expect(() => host.spawn(() => {}, { name: 'first' })).toThrow(/belongs to another peer/)
  expect(() => host.spawn(() => {}, { serves: [jobs] })).toThrow(/already served by "first"/)
  await expect(host.register(service)).rejects.toMatchObject({ code: 'CONFLICT' })
  await expect(host.connect({ serve: [jobs] }).register(service)).rejects.toMatchObject({ code: 'CONFLICT' })
  await worker.stop()
  await host.register(service)
  expect(await host.use(jobs).where()).toBe('main')
  await expect(worker.restart()).rejects.toMatchObject({ code: 'CONFLICT' })
})

test.each([
  [{ size: 0 }, /options\.size: Expected a whole number/],
  [{ size: { min: 3, max: 2 } }, /min no more than max/],
  [{ concurrency: 0 }, /options\.concurrency/],
  [{ queue: { whenFull: 'drop' } }, /options\.queue\.whenFull: Expected 'reject'/],
  [{ lazy: true }, /must list what it `serves`/],
  [{ args: { callback() {} } }, /args\.callback is a function/],
  [{ name: 'a\nb' }, /can't be a peer's name/],
])('spawn refuses %j', (options, message) => {
  expect(() => newHost().spawn(() => {}, options as never)).toThrow(message)
})
