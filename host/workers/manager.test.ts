import { expect, test } from 'vitest'
import { jobsService, newHost, pass, track, withFakeTime, withWorker } from '../../test/helpers/workers.js'

withFakeTime()

async function peerKinds(host) {
  return (await host.discover()).peers.map(({ kind }) => kind)
}

test('run makes one call in a process of its own, with progress, and leaves nothing', async () => {
  const host = newHost()
  const { service, life, finish } = jobsService()
  const progress: unknown[] = []
  const job = track(host.run((serve) => serve(service), 'jobs.hold', 'a', { onProgress: (n) => progress.push(n) }))
  await pass()
  await expect(host.invoke('jobs.where')).rejects.toMatchObject({ code: 'METHOD_NOT_FOUND' })
  await finish('a')
  expect([job.state, progress, life, await peerKinds(host)]).toEqual(['ok', [1], ['start', 'stop'], ['main']])
})

test('jobs run beside each other, and beside a worker with the same service', async () => {
  const { host, api } = await withWorker()
  const run = () => host.run((serve) => serve(jobsService().service), 'jobs.where')
  expect(new Set(await Promise.all([run(), run(), api.where()])).size).toBe(3)
})

test.each([
  ['an abort', () => ({ signal: AbortSignal.abort() }), 'jobs.stick', 'CANCELLED'],
  ['a deadline', () => ({ timeoutMs: 500 }), 'jobs.stick', 'TIMEOUT'],
  ['an unknown method', () => ({}), 'jobs.stuck', 'METHOD_NOT_FOUND'],
  ['an unknown service', () => ({}), 'other.stick', 'METHOD_NOT_FOUND'],
])('a job that ends by %s leaves no process', async (_name, options, method, code) => {
  const host = newHost()
  const job = track(host.run((serve) => serve(jobsService().service), method, 'a', options()))
  await pass(1000)
  expect([job.state, await peerKinds(host)]).toEqual([code, ['main']])
})

test('an abort reaches a job that is still starting', async () => {
  const host = newHost()
  const controller = new AbortController()
  const job = track(host.run(() => {}, 'jobs.where', undefined, { signal: controller.signal }))
  await pass()
  controller.abort()
  await pass()
  expect([job.state, await peerKinds(host)]).toEqual(['CANCELLED', ['main']])
})

test.each([
  [3, 'ok', 3],
  [2, 'PEER_GONE', 2],
])('with %i attempts, a job whose first two processes crash comes to %s', async (attempts, state, launches) => {
  const host = newHost()
  let launched = 0
  const entry = (serve) => {
    if (++launched < 3) throw new Error('Not yet')
    serve(jobsService().service)
  }
  const job = track(host.run(entry, 'jobs.where', undefined, { retry: { attempts, delayMs: 100 } }))
  await pass(1000)
  expect([job.state, launched, await peerKinds(host)]).toEqual([state, launches, ['main']])
})

test('an abort ends the wait between the attempts of a job', async () => {
  const controller = new AbortController()
  const options = { signal: controller.signal, retry: { attempts: 2, delayMs: 60_000 } }
  const job = track(newHost().run(() => Promise.reject(new Error('No')), 'jobs.where', undefined, options))
  await pass(1000)
  controller.abort()
  await pass()
  expect(job.state).toBe('CANCELLED')
})

test("the host's stop ends the wait between the attempts of a job", async () => {
  const host = newHost()
  const retry = { attempts: 2, delayMs: 60_000 }
  const job = track(host.run(() => Promise.reject(new Error('No')), 'jobs.where', undefined, { retry }))
  await pass(1000)
  await Promise.all([host.stop(), pass()])
  expect(job.state).toBe('PEER_GONE')
})
