import { pathToFileURL } from 'node:url'
import { lab, twin } from '../apps/workers/contracts.js'
import { expect } from '../support/app.js'
import { type InPage, isAlive, workersTest } from './workers-app.js'

const test = workersTest()

test('a worker gets its args at once, its env and its execArgv', async ({ app }) => {
  const args = { when: new Date(0), sizes: new Map([['a', 1n]]), text: 'é\0"' }
  await app.evaluate(
    ({ spawn }, args) => spawn({ args, env: { FLAVOUR: 'mint' }, execArgv: ['--no-warnings'] }).ready,
    args,
  )
  expect(await app.use(lab).about()).toEqual({ args, env: 'mint', execArgv: ['--no-warnings'] })
})

test('a number in env arrives as text', async ({ app }) => {
  await app.evaluate(({ spawn }) => spawn({ env: { FLAVOUR: 7 } }).ready)
  expect((await app.use(lab).about()).env).toBe('7')
})

test('args too large for the environment arrive with the link', async ({ app }) => {
  await app.evaluate(({ spawn }) => spawn({ args: 'x'.repeat(1e6), env: { LARGE_ARGS: '1' } }).ready)
  expect((await app.use(lab).about()).args).toHaveLength(1e6)
})

for (const form of ['a relative path', 'a file: URL as text']) {
  test(`the entry may be ${form}`, async ({ app }) => {
    const entry = await app.evaluate(({ entry }) => entry)
    const given = form === 'a relative path' ? './worker.js' : pathToFileURL(entry).href
    await app.evaluate(({ spawn }, path) => spawn({}, path).ready, given)
    expect(await app.evaluate(({ workers }) => workers[0].stats().state)).toBe('running')
  })
}

test('one process serves several services', async ({ app }) => {
  const pids = await app.evaluate(async ({ spawn }) => {
    const worker = spawn({ serves: ['lab', 'twin'], env: { SERVES: 'lab,twin' } })
    await worker.ready
    return worker.pids
  })
  expect([await app.use(lab).pid(), await app.use(twin).pid()]).toEqual([pids[0], pids[0]])
})

test('a worker calls main, a window and another worker, under its own name', async ({ app }) => {
  await app.evaluate(({ spawn }) => void [spawn(), spawn({ name: 'twin', serves: ['twin'], env: { SERVES: 'twin' } })])
  const { relay } = app.use(lab)
  expect([await relay('local.who'), await relay('inPage.who')]).toEqual(['utility lab', 'utility lab'])
  expect(await relay('twin.pid')).toBe(await app.use(twin).pid())
})

test("a worker's log and output reach the host's log under its name", async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn())
  await app.use(lab).say('héllo')
  await expect
    .poll(async () => (await app.evaluate(({ lines }) => lines)).filter((line) => line.includes('héllo')).sort())
    .toEqual(['[lab] (lab) héllo in the log', '[lab] (stderr) héllo on stderr', '[lab] (stdout) héllo on stdout'])
})

test('open links from a page and between workers keep working while main is blocked', async ({ app }) => {
  await app.evaluate(({ spawn }) => void [spawn(), spawn({ name: 'twin', serves: ['twin'], env: { SERVES: 'twin' } })])
  const page = await app.window('page')
  await page.evaluate(async () => {
    const { lab } = globalThis as InPage
    await lab.relay('twin.pid')
    void (async () => {
      while (!(await lab.exists('main is blocked')));
      await lab.relay('twin.pid')
      await lab.touch('page got through')
    })()
  })
  const gotThrough = await app.evaluate(({ journal }) => {
    const giveUpAt = Date.now() + 20_000
    journal.touch('main is blocked')
    while (!journal.exists('page got through') && Date.now() < giveUpAt);
    return journal.exists('page got through')
  })
  expect(gotThrough).toBe(true)
})

test('a revoked grant ends a stream on a direct link, and a restored one works again', async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn())
  const page = await app.window('page')
  await page.evaluate(async () => {
    const self = globalThis as InPage
    const ticks = self.lab.ticks()
    await ticks.next()
    self.kept = self.outcomeOf(
      Array.fromAsync(
        (async function* () {
          for await (const _ of ticks) yield* []
        })(),
      ),
    )
  })
  await app.evaluate(({ attachment, grant }) => attachment.update({ ...grant, call: ['lab.pid'] }))
  expect(await page.evaluate(() => (globalThis as InPage).kept)).toBe('FORBIDDEN')
  await app.evaluate(({ attachment, grant }) => attachment.update(grant))
  expect(await page.evaluate(() => (globalThis as InPage).lab.exists('nothing'))).toBe(false)
})

test('a lazy worker starts at the first call, exits when idle and starts again', async ({ app }) => {
  expect(await app.evaluate(({ spawn }) => spawn({ lazy: true, idleMs: 100 }).pids)).toEqual([])
  const page = await app.window('page')
  const first = await page.evaluate(() => (globalThis as InPage).lab.pid())
  await expect.poll(() => isAlive(first)).toBe(false)
  expect(await page.evaluate(() => (globalThis as InPage).lab.pid())).not.toBe(first)
  expect(await app.evaluate(({ exits, journal }) => [exits[0], journal.read()[0]])).toEqual([
    { pid: first, code: 0, reason: 'idle', error: undefined },
    'stop lab',
  ])
})

test('no call is lost or run twice while a worker restarts under it', async ({ app }) => {
  await app.evaluate(({ spawn }) => spawn().ready)
  const page = await app.window('page')
  const calling = page.evaluate(async () => {
    const { lab } = globalThis as InPage
    const pids = new Set()
    let calls = 0
    await lab.touch('open')
    while (!(await lab.exists('restarted'))) {
      for (const pid of await Promise.all([lab.hold('open'), lab.hold('open')])) pids.add(pid)
      calls += 2
    }
    return { calls, processes: pids.size }
  })
  for (let round = 0; round < 2; round++) {
    await app.evaluate(({ journal }) => journal.note('restart'))
    await expect.poll(() => app.evaluate(({ journal }) => journal.read().at(-1))).toBe('open')
    await app.evaluate(({ workers }) => workers[0].restart())
  }
  await app.use(lab).touch('restarted')
  const { calls, processes } = await calling
  expect(processes).toBeGreaterThan(1)
  expect(await app.evaluate(({ journal }) => journal.read().filter((line) => line === 'open').length)).toBe(calls)
})

test('pause holds calls on a direct link, and ping still answers', async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn())
  const page = await app.window('page')
  await page.evaluate(() => (globalThis as InPage).lab.pid())
  await app.evaluate(({ workers }) => workers[0].pause())
  await page.evaluate(async () => {
    const self = globalThis as InPage
    self.kept = self.outcomeOf(self.lab.touch('while paused'))
    // A subscription isn't held, so this proves that the call before it has arrived.
    const off = self.lab.said.subscribe(() => {})
    await off.ready
    off()
  })
  expect(await app.evaluate(({ workers }) => workers[0].ping())).toBeGreaterThan(0)
  expect(await app.evaluate(({ journal }) => journal.exists('while paused'))).toBe(false)
  await app.evaluate(({ workers }) => workers[0].resume())
  expect(await page.evaluate(() => (globalThis as InPage).kept)).toBe('ok')
})

test('run does one job in a fresh process, with progress, and leaves none behind', async ({ app }) => {
  const { result, progress, journal } = await app.evaluate(async ({ host, entry, journal }) => {
    const progress: unknown[] = []
    journal.touch('job')
    const result = await host.run<number>(entry, 'lab.hold', 'job', { onProgress: (pid) => progress.push(pid) })
    return { result, progress, journal: journal.read() }
  })
  expect([progress, journal, isAlive(result)]).toEqual([[result], ['job', 'stop lab'], false])
})

test('aborting a job ends its process, however busy', async ({ app }) => {
  const { pid, code } = await app.evaluate(async ({ host, entry }) => {
    const controller = new AbortController()
    const job = host.run(entry, 'lab.block', Infinity, {
      signal: controller.signal,
      onProgress: (pid) => controller.abort(pid),
    })
    return { code: await job.catch((error) => error.code), pid: controller.signal.reason }
  })
  expect([code, isAlive(pid)]).toEqual(['CANCELLED', false])
})
