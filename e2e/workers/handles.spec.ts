import { lab } from '../apps/workers/contracts.js'
import { expect } from '../support/app.js'
import { isAlive, workersTest } from './workers-app.js'

const HANG_MS = 1000
const test = workersTest({ HANG_MS: String(HANG_MS) })
const reasons = (app) => app.evaluate(({ exits }) => exits.map(({ reason }) => reason))

test('a page and the fixtures pick an instance, and a publish wakes one', async ({ app }) => {
  await app.evaluate(({ spawn }) => {
    for (const id of 'ab') spawn({ name: undefined, instance: `lab-${id}`, args: id, lazy: true })
  })
  const report = await app.evaluate(({ host }) => host.publish('note', 'woken', { to: 'lab-b', wait: true }))
  expect(report).toEqual({ delivered: ['lab'], failed: [] })
  expect(await app.evaluate(({ host }) => host.worker('lab-a').stats().state)).toBe('asleep')
  const page = await app.window('page')
  const seen = await page.evaluate(async () => [await outcomeOf(lab.pid()), await lab.about(null, { peer: 'lab-a' })])
  expect(seen).toMatchObject(['AMBIGUOUS', { args: 'a' }])
  expect(await app.use(lab, { peer: 'lab-b' }).about()).toMatchObject({ args: 'b' })
})

test('work in waitUntil may keep the thread past hangMs and idleMs, and exit() stops for good', async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn({ idleMs: 200 }))
  await app.use(lab).blockLater(HANG_MS * 2)
  await expect.poll(() => reasons(app)).toEqual(['idle'])
  expect(await app.evaluate(({ journal }) => journal.read())).toEqual(['unblocked', 'stop lab'])
  await app.use(lab).later('leave')
  await expect.poll(() => reasons(app)).toEqual(['idle', 'stopped'])
  await expect(app.use(lab).pid()).rejects.toMatchObject({ code: 'PEER_GONE' })
})

test('run takes a member, and a stream’s process has ended after a break', async ({ app }) => {
  const { pid, ticks, left } = await app.evaluate(async ({ host, entry, lab }) => {
    const ticks = []
    for await (const tick of host.run(entry, lab.ticks)) if (ticks.push(tick) === 3) break
    const left = (await host.discover()).peers.filter(({ kind }) => kind === 'utility')
    return { ticks, left, pid: await host.run(entry, lab.pid) }
  })
  expect([ticks, left, isAlive(pid)]).toEqual([[0, 1, 2], [], false])
})

test('plain functions run in a pool, which outlives a kill during its restart', async ({ app }) => {
  const { results, restarts } = await app.evaluate(async ({ spawn, fileOf }) => {
    const pool = spawn({ serves: [], size: 2 }, fileOf('functions.js'))
    const { fib } = pool.functions()
    const before = await fib(20)
    await pool.ready
    const restarted = pool.restart()
    const newcomer = () => pool.stats().processes.find(({ state }) => state === 'starting')
    while (!newcomer()) await new Promise((resolve) => setTimeout(resolve))
    process.kill(newcomer().pid, 'SIGKILL')
    await restarted
    return { results: [before, await fib(10)], restarts: pool.stats().restarts }
  })
  expect([results, restarts]).toEqual([[6765, 55], 1])
})

test('a second serve() of a namespace that is taken rejects ready', async ({ app }) => {
  const outcome = await app.evaluate(({ spawn }) => spawn({ env: { FAULT: 'taken' } }).ready.catch(String))
  expect(outcome).toContain('"local" is already served by "main"')
})

test('a page with no bundler reads a stream', async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn())
  const seen = await (await app.window('page')).evaluate(async () => {
    const ticks = []
    for await (const tick of portbus.stream('lab.ticks')) if (ticks.push(tick) === 3) break
    const echoes = portbus.channel('lab.echo')
    await echoes.send('hello')
    echoes.end()
    for await (const echo of echoes) ticks.push(echo)
    return [ticks, await outcomeOf(portbus.stream('secret.read').next())]
  })
  expect(seen).toEqual([[0, 1, 2, 'hello'], 'FORBIDDEN'])
})
