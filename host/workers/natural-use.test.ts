import { once } from 'node:events'
import { expect, test, vi } from 'vitest'
import { jobs, jobsService, newHost, pass, track, withFakeTime, withWorker } from '../../test/helpers/workers.js'

withFakeTime()

const later = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms))

async function slowEntry(serve) {
  serve()
  await later(10_000)
  serve(jobsService().service)
}

test("a worker has once and off, and works with Node's once", async () => {
  const { worker } = await withWorker()
  const [single, removed] = [vi.fn(), vi.fn()]
  worker.once('exit', single)
  worker.on('exit', removed)
  worker.once('exit', removed)
  worker.off('exit', removed)
  worker.off('exit', removed)
  const exit = once(worker as never, 'exit')
  await worker.restart()
  await worker.restart()
  expect([single.mock.calls.length, removed.mock.calls.length]).toEqual([1, 0])
  expect(await exit).toMatchObject([{ reason: 'restarted' }])
  expect(() => worker.on('exit', undefined as never)).toThrow(/Give a function/)
})

test('an entry may take its peer first, and serve after a slow wait', async () => {
  const host = newHost()
  host.spawn(slowEntry, { serves: [jobs] })
  const all = [host.start(), host.use(jobs).where(), host.run(slowEntry, 'jobs.where')].map(track)
  await pass(10_100)
  expect(all.map(({ state }) => state)).toEqual(['ok', 'ok', 'ok'])
})

test('an entry that never serves what it promised is named at limits.startMs', async () => {
  const host = newHost({ limits: { startMs: 8000 } })
  const ready = track(host.spawn((serve) => serve(), { serves: [jobs] }).ready)
  await pass(8100)
  expect(ready).toMatchObject({ state: 'METHOD_NOT_FOUND', message: expect.stringContaining('"jobs" in `serves`') })
})

test('a worker that needs a service in main, and is awaited before start(), says so', async () => {
  const host = newHost({ limits: { startMs: 1000 } })
  await host.register({ namespace: 'db', handle() {} })
  const ready = track(host.spawn((serve) => serve({ namespace: 'user', needs: ['db'], handle() {} })).ready)
  await pass(1100)
  expect(ready).toMatchObject({ state: 'TIMEOUT', message: expect.stringContaining('host.start()') })
})

test('jobs may share a name', async () => {
  const host = newHost()
  const run = () => host.run((serve) => serve(jobsService().service), 'jobs.where', undefined, { name: 'report' })
  expect(new Set(await Promise.all([run(), run()])).size).toBe(2)
})

test("a job's timeout names the time that it was given", async () => {
  const host = newHost()
  const entry = async (serve) => serve((await later(200)) ?? jobsService().service)
  const job = track(host.run(entry, 'jobs.hold', 'a', { timeoutMs: 500 }))
  await pass(600)
  expect(job).toMatchObject({ state: 'TIMEOUT', message: expect.stringContaining('500 ms') })
})

test('a worker that is up keeps no timer that would hold a test process open', async () => {
  await withWorker({}, { limits: { hangMs: Infinity } })
  await pass(200)
  expect(vi.getTimerCount()).toBe(0)
})

test('workers that follow one another leave nothing behind, and a call hears of the last', async () => {
  const host = newHost()
  await host.start()
  for (let round = 1; round <= 10; round++) {
    const worker = host.spawn((serve) => serve(jobsService().service), { name: `w${round}`, serves: [jobs] })
    await worker.ready
    await worker.stop()
  }
  await expect(host.use(jobs).where()).rejects.toThrow('"w10" has stopped')
  expect((await host.health()).services).toHaveLength(1)
  expect(host.workers.all.length).toBeLessThanOrEqual(2)
})

test('a long chain of needs costs work in proportion to its length', async () => {
  const lookUps = async (length: number) => {
    const host = newHost()
    const get = vi.spyOn(host.sessions.main.instances, 'get')
    for (let n = length; n > 0; n--)
      void host.register({ namespace: `s${n}`, needs: n > 1 ? [`s${n - 1}`] : [], handle() {} })
    await host.start()
    return get.mock.calls.length
  }
  expect(await lookUps(80)).toBeLessThan(2.5 * (await lookUps(40)))
})

test.each(['main', 'worker'])('start() rejects if the host stops before a service in %s is up', async (where) => {
  const host = newHost()
  const service = {
    ...jobsService().service,
    setup: (context) => later(100).then(() => jobsService().service.setup(context)),
  }
  if (where === 'main') void host.register(service)
  else host.spawn((serve) => serve(service))
  const start = track(host.start())
  await pass(10)
  const stop = track(host.stop())
  await pass(200)
  expect([start.state, stop.state]).toEqual(['PEER_GONE', 'ok'])
})
