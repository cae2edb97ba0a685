import { thumbs } from '../apps/workers/contracts.js'
import { expect } from '../support/app.js'
import { workersTest } from './workers-app.js'

const test = workersTest()

/** Leaves the handle in `pool` and the reasons of its exits in `exits`. Resolves to why it failed to start, if it did. */
async function spawn(app, options = {}, url = 'pooled.js') {
  const page = await app.window('page')
  const failure = await page.evaluate(
    ([options, url]) => {
      const create = () => new Worker(url, { type: 'module' })
      self.pool = peer.spawn(create, { name: 'pool', serves: ['thumbs'], restart: { delayMs: 0 }, ...options })
      self.exits = []
      pool.on('exit', ({ reason, error }) => exits.push(error?.cause ? `${reason} ${error.cause.message}` : reason))
      return pool.ready.catch(({ message }) => message)
    },
    [options, url],
  )
  return { page, failure, exits: () => page.evaluate(() => exits), stats: () => page.evaluate(() => pool.stats()) }
}

test.afterEach(async ({ app }) => {
  const page = await app.window('page')
  await page.evaluate(() => self.pool?.kill())
  await expect.poll(() => page.workers().length).toBe(0)
})

test('a page spreads calls over its Web Workers, and main reaches them too', async ({ app }) => {
  const { page, stats } = await spawn(app, { size: 3, args: { quality: 80 } })
  const answers = await page.evaluate(() => Promise.all(Array.from({ length: 30 }, () => thumbs.who())))
  expect([new Set(answers.map(({ id }) => id)).size, answers[0].args]).toEqual([3, { quality: 80 }])
  expect((await app.use(thumbs).who()).id).toMatch(/^web-worker:/)
  await expect.poll(stats).toMatchObject({ state: 'running', completed: 31, running: 0, queued: 0 })
})

test('one that throws, closes itself, is killed or spins past its cancel is replaced', async ({ app }) => {
  const { page, exits, stats } = await spawn(app, { size: 1 })
  const ends = [
    () => app.use(thumbs).later('throw'),
    () => app.use(thumbs).later('reject'),
    () => app.use(thumbs).later('close'),
    () => app.killWorker('page/pool'),
    () =>
      page.evaluate(() => {
        const controller = new AbortController()
        return outcomeOf(thumbs.spin(undefined, { signal: controller.signal, onProgress: () => controller.abort() }))
      }),
  ]
  for (const [index, end] of ends.entries()) {
    await end()
    await expect.poll(exits).toHaveLength(index + 1)
    await app.use(thumbs).who()
  }
  const thrown = expect.stringMatching(/^crashed .*JSON/)
  expect(await exits()).toEqual([thrown, 'crashed rejected later', 'crashed', 'crashed', 'replaced'])
  await app.use(thumbs).later('exit')
  await expect.poll(stats).toMatchObject({ state: 'stopped', restarts: 4, processes: [] })
})

test('a script that is missing or throws rejects ready with the cause', async ({ app }) => {
  expect((await spawn(app, {}, 'missing.js')).failure).toContain('Its script did not load')
  expect((await spawn(app, {}, 'pooled.js?broken')).failure).toContain('bad import')
})

test('a reload ends the pool, and the next page spawns it again', async ({ app }) => {
  const { page } = await spawn(app, { size: 2 })
  const before = await app.use(thumbs).who()
  await page.reload()
  const waiting = app.use(thumbs).who()
  expect((await spawn(app, { size: 2 })).failure).toBeUndefined()
  expect((await waiting).id).not.toBe(before.id)
})
