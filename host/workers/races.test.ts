import { expect, test } from 'vitest'
import { implement } from '../../shared/index.js'
import { jobs, jobsService, newHost, pass, track, withFakeTime, withWorker } from '../../test/helpers/workers.js'

withFakeTime()

const SHAPES = [
  ['a worker', {}],
  ['a pool', { size: 2 }],
] as const

test.each(SHAPES.flatMap((shape) => (['stop', 'kill'] as const).map((last) => [last, ...shape] as const)))(
  'the last command wins: stop, restart and %s of %s',
  async (last, _name, options) => {
    const { worker } = await withWorker(options)
    const commands = [worker.stop(), worker.restart(), worker[last]()].map(track)
    await pass(1000)
    expect(commands.map(({ state }) => state)).toEqual(['ok', 'PEER_GONE', 'ok'])
    expect([worker.stats().state, worker.pids]).toEqual(['stopped', []])
  },
)

test.each(SHAPES)('a call waits for a restart that follows an unfinished stop of %s', async (_name, options) => {
  const { worker, api, finish } = await withWorker(options)
  const running = track(api.hold('a'))
  await pass()
  const rest = [worker.stop(), worker.restart(), api.where()].map(track)
  await pass()
  await finish('a')
  expect([running, ...rest].map(({ state }) => state)).toEqual(['ok', 'ok', 'ok', 'ok'])
})

test('a crash just before a restart is no failed start', async () => {
  const { worker, peers } = await withWorker()
  let restarted: ReturnType<typeof track> | undefined
  worker.on('error', async () => {
    await null
    restarted ??= track(worker.restart())
  })
  ;(peers[0] as never as { reportUncaught(error: Error): void }).reportUncaught(new Error('boom'))
  await pass(1000)
  expect([restarted?.state, worker.stats().state]).toEqual(['ok', 'running'])
})

test.each(['crash', 'restart'])("stop finishes a pool's queue after a %s", async (what) => {
  const { host, worker } = await withWorker({ size: 1 })
  if (what === 'crash') host.crash(worker)
  else track(worker.restart())
  if (what === 'crash') await pass()
  const [call, stop] = [track(host.use(jobs).where()), track(worker.stop())]
  await pass(1000)
  expect([call.state, stop.state, worker.pids]).toEqual(['ok', 'ok', []])
})

test.each([true, false])("one process's failed start rejects a pool's ready, with restart %s", async (restart) => {
  const host = newHost()
  let count = 0
  const broken = implement(jobs, async () => {
    await new Promise((resolve) => setTimeout(resolve, 50))
    throw new Error('The port is taken')
  })
  host.spawn((serve) => serve(count++ === 0 ? jobsService().service : broken), { size: 2, restart })
  const start = track(host.start())
  await pass(200)
  expect([start.state, count]).toEqual(['INTERNAL_ERROR', 2])
})

test.each(SHAPES)('what %s emits while it stops still reaches its subscribers', async (_name, options) => {
  const host = newHost()
  const service = implement(jobs, async (context) => {
    context.onStop(() => context.emit.news('bye'))
    return jobsService().service.setup(context)
  })
  const worker = host.spawn((serve) => serve(service), options)
  await host.start()
  const heard: unknown[] = []
  const onError = (error) => heard.push(error.code)
  await host.use(jobs).news.subscribe((text) => heard.push(text), { onError }).ready
  const byes = worker.pids.map(() => 'bye')
  await worker.stop()
  await pass()
  expect(heard).toEqual([...byes, 'PEER_GONE'])
})

test('ping waits for a restart, and the state names it', async () => {
  const { host, worker } = await withWorker()
  host.crash(worker)
  await pass()
  const ping = track(worker.ping())
  await pass(200)
  const restart = worker.restart()
  expect([ping.state, worker.stats().state]).toEqual(['ok', 'restarting'])
  await restart
})

test.each([
  ['restart', 'stop'],
  ['stop', 'restart'],
])('after %s(), the shorter drainMs of %s() holds', async (first, second) => {
  const { worker, api } = await withWorker()
  track(api.stick('a'))
  await pass()
  track(worker[first]())
  await pass()
  const later = track(worker[second]({ drainMs: 0 }))
  await pass(2000)
  expect(later.state).toBe('ok')
})

test('a restart that a stop overtakes rejects, also where the pool has a queue to finish', async () => {
  const { worker, host } = await withWorker({ size: 1 })
  const all = [worker.restart(), host.use(jobs).where(), worker.stop()].map(track)
  await pass(1000)
  expect(all.map(({ state }) => state)).toEqual(['PEER_GONE', 'ok', 'ok'])
})
