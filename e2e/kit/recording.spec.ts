import { places } from '../apps/kit/contracts.js'
import { expect } from '../support/app.js'
import { greet, test, type Where } from './kit-app.js'

test('records calls on every kind of link, with their values', async ({ app }) => {
  const page = await app.window('editor')
  await greet(page, 'main', 'too early')
  const recording = await app.record()
  for (const where of Object.keys(places) as Where[]) await greet(page, where, where)
  await greet(page, 'worker', 'busy')
  await app.use(places.main).echo(new Map([[1, new Date(5)]]))

  const greets = await recording.calls('*.greet', { from: 'editor' })
  expect(greets.map(({ server, params, result, error }) => [server?.kind, params, result ?? error?.code])).toEqual([
    ['main', { name: 'main' }, 'Hello, main'],
    ['utility', { name: 'worker' }, 'Hello, worker'],
    ['utility', { name: 'pool' }, 'Hello, pool'],
    ['window', { name: 'window' }, 'Hello, window'],
    ['web-worker', { name: 'webWorker' }, 'Hello, webWorker'],
    ['utility', { name: 'busy' }, 'BUSY'],
  ])
  const fromMain = await recording.calls(undefined, { from: 'main' })
  expect(fromMain.map(({ result }) => result)).toEqual([new Map([[1, new Date(5)]])])

  await recording.stop()
  await greet(page, 'main', 'too late')
  expect(await recording.calls()).toHaveLength(7)
})

test('gives each call to one wait, whether it came before or after', async ({ app }) => {
  const page = await app.window('editor')
  await app.stub(places.worker, { greet: () => 'Stubbed' })
  const recording = await app.record()
  await greet(page, 'worker', 'before')
  expect(await recording.waitForCall('inWorker.greet')).toMatchObject({ params: { name: 'before' }, result: 'Stubbed' })
  const next = recording.waitForCall('inWorker.greet', { where: ({ outcome }) => outcome === 'ok' })
  await greet(page, 'worker', 7)
  await greet(page, 'worker', 'after')
  expect((await next).params).toEqual({ name: 'after' })
  expect(await recording.calls()).toHaveLength(3)
  await expect(recording.waitForCall('inWorker.gret', { timeoutMs: 0 })).rejects.toThrow(
    /"inWorker\.gret".*inWorker\.greet from "editor"/,
  )
})

test("records a worker's events and a topic's messages", async ({ app }) => {
  const page = await app.window('editor')
  const off = await page.evaluateHandle(async () => {
    const off = clients.worker.rang.subscribe(() => {})
    await off.ready
    return off
  })
  const recording = await app.record()
  await app.use(places.worker).ring('ding')
  await app.use(places.main).ring('unheard')
  await app.evaluate(({ host }) => host.publish('doc.saved', { id: 1 }))
  expect(await recording.waitForEvent('inWorker.rang')).toMatchObject({ params: 'ding', receivers: ['editor'] })
  expect(await recording.waitForEvent('doc.*')).toMatchObject({ name: 'doc.saved', params: { id: 1 } })
  expect((await recording.events()).map(({ params }) => params)).toEqual(['ding', 'unheard', { id: 1 }])
  await off.evaluate((off) => off())
})

test('a killed worker fails its call, and comes back', async ({ app }) => {
  const page = await app.window('editor')
  const before = await app.evaluate(({ worker }) => worker.pids)
  const recording = await app.record()
  const held = await page.evaluateHandle(() => ({ code: clients.worker.hold().catch(({ code }) => code) }))
  await greet(page, 'worker')
  expect(await app.killWorker('worker')).toEqual(before)
  expect(await held.evaluate(({ code }) => code)).toBe('PEER_GONE')
  expect((await recording.waitForCall('inWorker.hold')).error?.code).toBe('PEER_GONE')
  expect(await greet(page, 'worker')).toBe('Hello, Ada')
  expect(await app.evaluate(({ worker }) => worker.pids)).not.toEqual(before)
})

test('one process of a pool can be killed, and a wrong name or pid is refused', async ({ app }) => {
  await app.use(places.pool).echo(1)
  await expect.poll(() => app.evaluate(({ pool }) => pool.pids.length)).toBe(2)
  const [pid, other] = await app.evaluate(({ pool }) => pool.pids)
  expect(await app.killWorker('pool', { pid })).toEqual([pid])
  expect(await app.evaluate(({ pool }) => pool.pids)).toContain(other)
  await expect(app.killWorker('pool', { pid })).rejects.toThrow(`has no process ${pid}`)
  await expect(app.killWorker('workr')).rejects.toThrow(/"workr".*worker/)
})
