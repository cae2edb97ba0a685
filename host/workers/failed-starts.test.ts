import { expect, test } from 'vitest'
import { contract, implement, method } from '../../shared/index.js'
import { jobs, jobsService, newHost, pass, track, withFakeTime } from '../../test/helpers/workers.js'

withFakeTime()

const extra = contract('extra', { hello: method() })
const working = implement(extra, { hello() {} })
const broken = implement(extra, () => {
  throw new Error('No database.')
})
const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

test.each([1, 2, 3])('a new process that is killed during the restart of a pool of %i is a crash', async (size) => {
  const host = newHost()
  const { service } = jobsService()
  const pool = host.spawn((serve) => wait(50).then(() => serve(service)), { serves: [jobs], size })
  void host.start()
  await pass(100)
  const restarted = track(pool.restart())
  const call = track(host.use(jobs).where())
  await pass(10)
  host.crash(pool, pool.stats().processes.find(({ state }) => state === 'starting').pid)
  await pass(1000)
  expect([restarted.state, call.state]).toEqual(['ok', 'ok'])
  expect(pool.stats()).toMatchObject({ state: 'running', restarts: 1 })
  expect(pool.pids).toHaveLength(size)
})

test.each([
  ['a taken namespace', working, /already served by "main"/, []],
  ['a taken namespace beside listed ones', working, /already served by "main"/, [jobs]],
  ['a set-up that throws', broken, /No database/, []],
  ['a set-up that throws beside listed ones', broken, /No database/, [jobs]],
])('%s in a second serve() rejects ready, and is not retried', async (_, second, cause, serves) => {
  const host = newHost()
  if (second === working) await host.register(working)
  await host.start()
  let starts = 0
  const entry = (serve) => {
    starts++
    serve(jobsService().service)
    serve(second)
  }
  const worker = host.spawn(entry, { serves })
  await expect(worker.ready).rejects.toThrow(cause)
  await pass(20_000)
  expect([starts, worker.stats().state]).toEqual([1, 'failed'])
})

test.each([working, broken])(
  'a serve() that fails after the worker was ready ends it with the cause',
  async (second) => {
    const host = newHost()
    if (second === working) await host.register(working)
    await host.start()
    let starts = 0
    const worker = host.spawn(async (serve) => {
      starts++
      serve(jobsService().service)
      await wait(100)
      serve(second)
    })
    const errors = []
    worker.on('error', (error) => errors.push(error))
    await pass(20_000)
    await expect(worker.ready).rejects.toThrow(/already served|No database/)
    expect([starts, errors.length, worker.stats().state]).toEqual([1, 1, 'failed'])
  },
)

test('a refused register() that the worker handles is no failed start', async () => {
  const host = newHost()
  await host.register(working)
  await host.start()
  let refused = { state: 'unasked' }
  const worker = host.spawn((serve) => {
    refused = track(serve(jobsService().service).register(working))
  })
  await worker.ready
  await pass()
  expect([refused.state, worker.stats().state]).toEqual(['CONFLICT', 'running'])
})
