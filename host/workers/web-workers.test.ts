import { expect, test } from 'vitest'
import * as z from 'zod'
import { contract, implement, liveQuery, method, state } from '../../shared/index.js'
import { expectNothingOpen, jobs, jobsService, newHost, pass, track, withFakeTime } from '../../test/helpers/workers.js'

withFakeTime()

const GRANT = { call: [jobs], serve: [jobs], subscribe: ['news'] }

async function withPool(options = {}, hostOptions = undefined) {
  const host = newHost(hostOptions)
  await host.start()
  const { service, ...seen } = jobsService()
  const peers = []
  const create = () => host.webWorker((connect) => peers.push(connect()) && connect().register(service))
  const spawnIn = (page, more = {}) => page.spawn(create, { name: 'pool', serves: [jobs], ...options, ...more })
  const page = host.connect({ name: 'page', ...GRANT })
  const pool = spawnIn(page)
  const exits = []
  pool.on('exit', ({ reason }) => exits.push(reason))
  const webWorkers = async () => (await host.discover()).peers.filter(({ kind }) => kind === 'web-worker').length
  return { host, page, pool, api: page.use(jobs), spawnIn, peers, exits, webWorkers, ...seen }
}

test('calls from the page, main and another window share one queue, by priority', async () => {
  const { host, page, pool, api, started, finish } = await withPool({ size: 2 })
  const other = host.connect({ call: [jobs] }).use(jobs)
  const calls = [api.hold('a'), api.hold('b')].map(track)
  await pass()
  calls.push(
    ...[api.hold('low'), host.use(jobs).hold('mid', { priority: 1 }), other.hold('high', { priority: 2 })].map(track),
  )
  await pass()
  expect([pool.name, pool.pids.length]).toEqual(['page/pool', 2])
  expect(pool.stats()).toMatchObject({ state: 'running', running: 2, queued: 3 })
  for (const name of ['a', 'b', 'high', 'mid', 'low']) await finish(name)
  expect(started).toEqual(['a', 'b', 'high', 'mid', 'low'])
  expect(new Set(calls.map(({ value }) => value)).size).toBe(2)
  expect(pool.stats()).toMatchObject({ running: 0, queued: 0, completed: 5 })
  expectNothingOpen(page, host)
})

test('a range starts at the first call, grows with the queue and shrinks when idle', async () => {
  const { pool, api, finish, exits, webWorkers } = await withPool({ size: { min: 0, max: 3 }, idleMs: 1000 })
  await pass()
  expect([pool.stats().state, await webWorkers()]).toEqual(['asleep', 0])
  for (const name of 'abcd') track(api.hold(name))
  await pass()
  expect(pool.stats()).toMatchObject({ running: 3, queued: 1 })
  for (const name of 'abcd') await finish(name)
  await pass(3000)
  expect([pool.stats().state, await webWorkers(), exits]).toEqual(['asleep', 0, ['idle', 'idle', 'idle']])
})

test.each([
  ['drop-oldest', 'b'],
  [(arriving) => arriving, 'd'],
  [(_arriving, queued) => queued.find(({ priority }) => priority < 0), 'c'],
  [() => 'drop-newest', 'c'],
  [(...given) => given[1][0], 'b'],
])('a full queue with %o drops one call', async (whenFull, dropped) => {
  const { pool, api } = await withPool({ queue: { max: 2, whenFull } })
  await pool.ready
  const calls = [...'abcd'].map((name) => track(api.hold(name, { priority: name === 'c' ? -1 : 0 })))
  await pass()
  expect(calls.map(({ state }) => state)).toEqual(
    [...'abcd'].map((name) => (name === dropped ? 'QUEUE_FULL' : 'pending')),
  )
  expect(pool.stats().dropped).toBe(1)
})

test('a burst past the queue of a page’s whenFull keeps exactly max', async () => {
  const { pool, api, started, finish } = await withPool({ queue: { max: 2, whenFull: (_call) => 'drop-oldest' } })
  await pool.ready
  for (const name of 'abcdefgh') track(api.hold(name))
  await pass()
  for (const name of 'agh') await finish(name)
  expect([started, pool.stats().dropped]).toEqual([[...'agh'], 5])
})

test('a crash fails the running call, and the queue goes on in a new Web Worker', async () => {
  const { host, pool, api, exits } = await withPool({ size: 1 })
  const [running, queued] = [api.hold('a'), api.hold('b', { timeoutMs: 5000 })].map(track)
  await pass()
  const next = track(api.where())
  host.crash(pool)
  await pass(200)
  expect([running.state, queued.state, next.state, exits]).toEqual(['PEER_GONE', 'pending', 'pending', ['crashed']])
  expect(pool.stats()).toMatchObject({ state: 'running', restarts: 1, running: 1, queued: 1 })
})

test('an uncaught error, a hang and a handler that ignores its cancel each get a Web Worker replaced', async () => {
  const { host, pool, api, peers, exits } = await withPool({ size: 1 })
  const errors = []
  pool.on('error', ({ message }) => errors.push(message))
  await pool.ready
  peers[0].reportUncaught(new Error('Out of pixels.'))
  await pass(1000)
  track(api.stick('a', { timeoutMs: 100 }))
  await pass(7000)
  host.setLatency(pool, Infinity)
  await pass(25_000)
  host.setLatency(pool, 0)
  await pass(1000)
  expect([exits, pool.stats().state]).toEqual([['crashed', 'replaced', 'hung'], 'running'])
  expect(errors).toEqual(['Out of pixels.', expect.stringContaining('"page/pool" hung')])
})

test('stop, restart, pause, ping and exit work as on a process', async () => {
  const { pool, api, finish, life, exits, peers, webWorkers } = await withPool({ size: 1, args: new Map([[1, 2]]) })
  await pool.ready
  expect([peers[0].args, await pool.ping()]).toEqual([new Map([[1, 2]]), 0])
  await pool.pause()
  const held = track(api.hold('a'))
  await pass()
  expect(pool.stats()).toMatchObject({ state: 'paused', queued: 1 })
  await pool.resume()
  const stopped = track(pool.stop())
  await pass()
  await finish('a')
  expect([held.state, stopped.state, life, exits, await webWorkers()]).toEqual([
    'ok',
    'ok',
    ['start', 'stop'],
    ['stopped'],
    0,
  ])
  await expect(api.where()).rejects.toThrow('"page/pool" has stopped')
  await pool.restart()
  await api.where()
  await peers[1].exit()
  await pass()
  expect(pool.stats().state).toBe('stopped')
})

test('a stopped pool gives way to another or to the page, and restarts once they have gone', async () => {
  const { page, pool, api, spawnIn } = await withPool()
  await expect(spawnIn(page, { name: 'rival' }).ready).rejects.toMatchObject({ code: 'CONFLICT' })
  await expect(page.register(jobsService().service)).rejects.toThrow('already served by "page/pool"')
  await pool.stop()
  const second = spawnIn(page)
  await api.where()
  await expect(pool.restart()).rejects.toMatchObject({ code: 'CONFLICT' })
  await second.kill()
  const unregister = await page.register(jobsService().service)
  expect(await api.where()).toBe(page.info.id)
  await unregister()
  await pool.restart()
  expect(await api.where()).toMatch(/^web-worker/)
})

test('it ends with its page, and calls wait for the next page’s', async () => {
  const { host, page, spawnIn, webWorkers } = await withPool({ size: 2 })
  const running = track(host.use(jobs).hold('a'))
  await pass()
  const next = page.reload()
  await pass()
  const waiting = track(host.use(jobs).where())
  await pass(1000)
  expect([running.state, waiting.state, await webWorkers()]).toEqual(['PEER_GONE', 'pending', 0])
  const pool = spawnIn(next)
  await pass()
  expect(waiting.state).toBe('ok')
  await next.detach()
  await pass()
  expect([pool.stats().state, await webWorkers(), host.workers.everywhere]).toEqual(['stopped', 0, []])
})

test('where two windows have a pool, each reaches its own, and others name one', async () => {
  const { host, api, spawnIn, peers } = await withPool({ size: 1 })
  await api.where()
  const second = host.connect({ name: 'second', ...GRANT })
  spawnIn(second)
  const places = [await second.use(jobs).where(), await api.where(), await host.use(jobs, { peer: 'second' }).where()]
  expect(places).toEqual([peers[1].info.id, peers[0].info.id, peers[1].info.id])
  await expect(host.use(jobs).where()).rejects.toMatchObject({ code: 'AMBIGUOUS' })
})

test('it has no more than its page’s grant and its own, now and after an update', async () => {
  const { host, page, pool, spawnIn, peers, webWorkers } = await withPool({ grant: { call: ['*'] } })
  const secret = contract('secret', { read: method({ output: z.string() }) })
  await host.register(implement(secret, { read: () => 'hidden' }))
  await pool.ready
  await expect(peers[0].use(secret).read()).rejects.toMatchObject({ code: 'FORBIDDEN' })
  await expect(peers[0].subscribe('news', () => {}).ready).rejects.toMatchObject({ code: 'FORBIDDEN' })
  await expect(spawnIn(page, { name: 'other', serves: ['thumbs'] }).ready).rejects.toThrow('may not serve "thumbs"')
  await expect(peers[0].spawn(() => host.webWorker(() => {})).ready).rejects.toThrow('Only a page can spawn')
  await page.update({ call: [jobs] })
  await pass()
  expect([pool.stats().state, await webWorkers()]).toEqual(['stopped', 0])
})

test('a publish wakes it, and a group gets each message once', async () => {
  const host = newHost()
  const heard = []
  const mail = implement(contract('mail', {}), ({ subscribe }) => {
    subscribe('news', (n) => heard.push(n), { group: 'mail' })
    return {}
  })
  const page = host.connect({ serve: ['mail'], subscribe: ['news'] })
  page.spawn(() => host.webWorker((connect) => connect().register(mail)), { serves: ['mail'], size: 3, lazy: true })
  await pass()
  for (const n of [1, 2, 3]) await host.publish('news', n, { to: 'mail', wait: true })
  expect(heard).toEqual([1, 2, 3])
})

test.each([
  ['a script that throws', (host) => host.webWorker(() => JSON.parse('{')), {}, /ended before it was ready.*JSON/],
  ['a throw after connect()', (host) => host.webWorker((connect) => connect() && JSON.parse('{')), {}, /crashed.*JSON/],
  ['a function that throws', () => JSON.parse('{'), {}, /given to spawn threw/],
  ['a function that gives no Worker', () => 'worker.js', {}, /must return a Worker/],
  ['a bad size', () => {}, { size: 0 }, /options.size/],
  ['a bad name', () => {}, { name: 'a/b' }, /can't be a peer's name/],
  ['too many', () => {}, { size: 65 }, /limits.maxWebWorkers/],
])('%s rejects ready, is logged, and is not retried', async (_, create, options, cause) => {
  const host = newHost()
  const pool = host.connect(GRANT).spawn(() => create(host), { serves: [jobs], ...options })
  await expect(pool.ready).rejects.toThrow(cause)
  await pass(10_000)
  expect(pool.stats()).toMatchObject({ state: 'failed', restarts: 0, processes: [] })
  expect(host.logs.map(({ text }) => text).join()).toMatch(cause)
  await pool.stop()
})

test('an invalidation reaches every Web Worker of a pool, and a pool refuses to own a state', async () => {
  const host = newHost()
  const rows = contract('rows', { count: liveQuery({ output: z.number() }), add: method() })
  const theme = contract('theme', { name: state(z.string()) })
  let count = 0
  const counter = implement(rows, ({ invalidate }) => ({
    count: (_, call) => call.dependsOn('rows') ?? count,
    add: () => ++count && invalidate('rows'),
  }))
  const page = host.connect({ call: [rows], serve: [rows, theme] })
  const spawn = (service) =>
    page.spawn(() => host.webWorker((connect) => connect().register(service)), { serves: [service.contract], size: 3 })
  await spawn(counter).ready
  const seen = []
  await page
    .use(rows)
    .count.for()
    .subscribe((value) => seen.push(value)).ready
  for (const _ of 'abc')
    await page
      .use(rows)
      .add()
      .then(() => pass())
  expect(seen).toEqual([0, 1, 2, 3])
  await expect(spawn(implement(theme, {}, { state: { name: { initial: '' } } })).ready).rejects.toThrow(
    "A pool can't own",
  )
})

test('the host’s stop runs onStop in each, and ends them', async () => {
  const { host, pool, life } = await withPool({ size: 2 })
  await pool.ready
  void host.stop()
  await pass(100)
  expect([life, pool.stats().state]).toEqual([['start', 'start', 'stop', 'stop'], 'stopped'])
})
