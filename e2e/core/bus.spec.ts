import { appTest, expect } from '../support/app.js'
import { closeAll, open } from '../support/windows.js'

const test = appTest('bus', { per: 'file', args: ['--js-flags=--expose-gc', '--enable-precise-memory-info'] })

const READER = { name: 'reader', call: ['feed.*'] }
const MiB = 1024 * 1024

const crash = (app, name) => app.evaluate(({ host }, name) => host.webContentsOf(name).forcefullyCrashRenderer(), name)

function startFeed(app, site) {
  return app.evaluate(async ({ feedIn, running }, site) => {
    running.stopFeed = await feedIn[site]()
  }, site)
}

test.afterEach(async ({ app }) => {
  await closeAll(app)
  await app.evaluate(({ running }) => running.stopFeed?.())
})

for (const site of ['main', 'a worker']) {
  test(`break, abort, reload and crash each run the finally of a handler in ${site}`, async ({ app }) => {
    await startFeed(app, site)
    const page = await open(app, READER)
    const endings = [
      ['CANCELLED', () => page.evaluate(() => Promise.all(streams.map((stream) => stream.return())))],
      ['CANCELLED', () => page.evaluate(() => controller.abort())],
      ['PEER_GONE', () => page.reload()],
      ['PEER_GONE', () => crash(app, 'reader')],
    ]
    for (const [code, end] of endings) {
      // One handler waits for credit, and the other for a source that stays quiet.
      await page.evaluate(async () => {
        window.controller = new AbortController()
        window.streams = [api.rows(1e9, controller), api.quiet(null, controller)]
        await Promise.all(streams.map((stream) => stream.next()))
      })
      const ended = []
      const soFar = async () => ended.push(...(await app.invoke('feed.state')).ended) && ended.sort()
      await end()
      await expect.poll(soFar).toEqual([`quiet ${code}`, `rows ${code}`])
    }
  })
}

test('when a serving window reloads, its reader gets the items that it was sent and then PEER_GONE', async ({
  app,
}) => {
  const server = await open(app, { name: 'server', serve: ['feed'] }, { query: { serves: 'feed' } })
  const page = await open(app, READER)
  await page.evaluate(async () => {
    window.stream = api.rows(1e9)
    await stream.next()
    await api.state()
  })
  await server.reload()
  const outcome = await page.evaluate(async () => {
    let last = 0
    try {
      for await (const { index } of stream) last = index
    } catch ({ code }) {
      return { code, last }
    }
  })
  expect(outcome).toEqual({ code: 'PEER_GONE', last: 127 })
})

test('a million items that are read slowly hold memory flat at both ends', async ({ app }) => {
  test.slow()
  await startFeed(app, 'main')
  const page = await open(app, READER)
  await page.evaluate(() => {
    window.stream = api.rows(1_000_000)
  })
  const heaps = { page: [], main: [] }
  for (let read = 100_000; read <= 1_000_000; read += 100_000) {
    const last = await page.evaluate(async () => {
      for (let count = 1; ; count++) {
        const { value } = await stream.next()
        if (count === 100_000) return value.index
        if (count % 2000 === 0) await new Promise((resolve) => setTimeout(resolve, 1))
      }
    })
    expect(last).toBe(read - 1)
    // The reader now stands still, and the writer is free to run as far ahead as it can.
    heaps.page.push(await page.evaluate(() => gc() ?? performance.memory.usedJSHeapSize))
    heaps.main.push(await app.evaluate(() => gc() ?? process.memoryUsage().heapUsed))
    expect((await app.invoke('feed.state')).produced - read).toBeLessThanOrEqual(128)
  }
  expect(await page.evaluate(() => stream.next())).toMatchObject({ done: true })
  // The items come to over 100 MiB, and eight bytes kept of each would be 7 MiB.
  for (const sizes of Object.values(heaps)) expect(Math.max(...sizes) - sizes[0]).toBeLessThan(2 * MiB)
})

test.describe('windows that serve', () => {
  const openEditor = (app, name) =>
    open(app, { name, serve: ['editor'], call: ['editor.*'] }, { query: { serves: 'editor' } })

  test('main calls one by name, by BrowserWindow or by webContents, and all with useAll', async ({ app }) => {
    await Promise.all([openEditor(app, 'one'), openEditor(app, 'two')])
    const answers = await app.evaluate(async ({ host, editor, windows }) => {
      const title = (peer) =>
        host
          .use(editor, { peer })
          .title()
          .catch(({ code }) => code)
      const { window } = windows.two
      const open = await Promise.all(['one', window, window.webContents, undefined].map(title))
      const all = await Promise.all(host.useAll(editor).map((each) => each.title()))
      window.destroy()
      return { open, all: all.sort(), closed: await title(window) }
    })
    expect(answers).toEqual({
      open: ['Title of one', 'Title of two', 'Title of two', 'AMBIGUOUS'],
      all: ['Title of one', 'Title of two'],
      closed: 'PEER_GONE',
    })
  })

  test('a call made before the page has loaded waits for it', async ({ app }) => {
    const [title] = await app.evaluate(async ({ host, editor, createWindow, fileOf }) => {
      const window = await createWindow()
      host.attach(window, { name: 'late', serve: [editor] })
      const asked = host.use(editor, { peer: window }).title()
      return Promise.all([asked, window.loadFile(fileOf('index.html'), { query: { serves: 'editor' } })])
    })
    expect(title).toBe('Title of late')
  })

  test('they call each other on a direct link, and find each other again after a reload', async ({ app }) => {
    const [one, two] = [await openEditor(app, 'one'), await openEditor(app, 'two')]
    const askTwo = () => one.evaluate(async () => [await peer.use(editor, { peer: 'two' }).title(), peer.stats().links])
    expect(await askTwo()).toEqual(['Title of two', 2])
    await two.reload()
    await expect.poll(() => one.evaluate(() => peer.stats().links)).toBe(1)
    expect(await askTwo()).toEqual(['Title of two', 2])
  })
})

test.describe('topics', () => {
  async function openSubscriber(app, name) {
    const page = await open(app, { name, publish: ['doc.*'], subscribe: ['doc.**'] })
    await page.evaluate(() => {
      Object.assign(window, { heard: [], gaps: [] })
      const listener = (data, { source }) => heard.push(`${data} from ${source}`)
      return portbus.subscribe('doc.*', listener, { onGap: (gap) => gaps.push(gap) }).ready
    })
    return page
  }
  const heardBy = (page) => page.evaluate(() => heard)

  test('go from window to window, and a retained one reaches a window that opens later', async ({ app }) => {
    const [one, two] = [await openSubscriber(app, 'one'), await openSubscriber(app, 'two')]
    const report = await one.evaluate(() => peer.publish('doc.opened', 'a.md', { retain: true, wait: true }))
    expect(report).toEqual({ delivered: ['two'], failed: [] })
    await app.evaluate(({ host }) => host.publish('doc.saved', 'b.md', { to: 'one', wait: true }))
    const three = await openSubscriber(app, 'three')
    await three.evaluate(() => peer.publish('doc.opened', undefined, { retain: true, to: [] }))
    expect(await Promise.all([one, two, three].map(heardBy))).toEqual([
      ['b.md from main'],
      ['a.md from one'],
      ['a.md from one'],
    ])
  })

  test('a dead subscriber fails no publish', async ({ app }) => {
    const [, alive] = [await openSubscriber(app, 'dead'), await openSubscriber(app, 'alive')]
    const report = await app.evaluate(async ({ host }) => {
      host.webContentsOf('dead').forcefullyCrashRenderer()
      await host.publish('doc.saved', 1)
      return host.publish('doc.saved', 2, { wait: true })
    })
    expect(report.delivered).toContain('alive')
    await expect.poll(() => app.evaluate(({ host }) => host.stats().subscriptions)).toBe(1)
    expect(await heardBy(alive)).toEqual(['1 from main', '2 from main'])
  })

  test('a frozen one has a bounded backlog, holds nobody up, and hears of the gap', async ({ app }) => {
    const [frozen, alive] = [await openSubscriber(app, 'frozen'), await openSubscriber(app, 'alive')]
    const devTools = await frozen.context().newCDPSession(frozen)
    await devTools.send('Debugger.enable')
    const paused = new Promise((resolve) => devTools.once('Debugger.paused', resolve))
    const resumed = devTools.send('Runtime.evaluate', { expression: 'debugger' })
    await paused

    const outcome = await app.evaluate(async ({ host }) => {
      const failures = async (options) => (await host.publish('doc.asked', 0, { wait: true, ...options })).failed
      const [late] = await failures({ to: 'frozen', timeoutMs: 20 })
      const before = host.dropped().events
      for (let count = 1; count < 5000; count++) {
        await host.publish('doc.changed', count)
        if (count % 250 === 0) await failures({ to: 'alive' })
      }
      const [full] = await failures({})
      return { late: late.error.code, full: [full.name, full.error.code], dropped: host.dropped().events - before }
    })
    expect(outcome).toEqual({ late: 'TIMEOUT', full: ['frozen', 'OVERLOADED'], dropped: 4001 })
    expect(await alive.evaluate(() => gaps)).toEqual([])

    await Promise.all([devTools.send('Debugger.resume'), resumed])
    await expect
      .poll(() => frozen.evaluate(() => [heard.length, gaps]))
      .toEqual([1000, [{ reason: 'overflow', missed: 4001 }]])
  })
})
