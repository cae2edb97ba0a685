import { expect, expectBystanderWorks, faultsTest, ledgers, openPage } from './faults-app.js'

const test = faultsTest()

test('200 reloads with calls, streams and subscriptions open leave nothing behind', async ({ app }) => {
  test.setTimeout(400_000)
  await app.evaluate(({ open }) => open('reloading', undefined, { show: false }))
  await app.evaluate(({ kept }) => void Object.assign(kept, { peers: [] }))
  const reload = (times: number) =>
    app.evaluate(async ({ host, windows, kept }, times) => {
      const { webContents } = windows.reloading
      for (let count = 0; count < times; count++) {
        await webContents.executeJavaScript('Promise.all([bus.serve(), bus.openEverything()]).then(() => {})')
        kept.peers.push(new WeakRef((await host.discover()).peers.find(({ name }) => name === 'reloading')))
        webContents.reload()
        await new Promise((resolve) => webContents.once('did-finish-load', resolve))
      }
    }, times)
  const stats = () => app.evaluate(({ host }) => host.stats())
  const heap = () => app.evaluate(({ heapBytes }) => heapBytes())
  const before = await stats()
  const [near, far] = await ledgers(app)

  // The first ones fill the engine's caches.
  await reload(40)
  const warm = await heap()
  await reload(160)

  const each = ({ opened }: { opened: number }) => ({ opened: opened + 600, cleaned: opened + 600 })
  await expect.poll(() => ledgers(app)).toMatchObject([each(near), each(far)])
  await expect.poll(stats).toEqual(before)
  expect((await heap()) - warm).toBeLessThan(1_000_000)
  // Whatever main kept of a page would hold its identity.
  expect(await app.evaluate(({ kept }) => kept.peers.filter((peer) => peer.deref()).length)).toBe(0)
})

test('pushState, a hash change and a prevented navigation disconnect nothing', async ({ app }) => {
  const page = await openPage(app, 'staying')
  const id = await page.evaluate(async () => {
    kept.held = Promise.all([bus.near.hold('near'), bus.far.hold('far')])
    kept.events = bus.far.changed.subscribe()
    await kept.events.ready
    history.pushState({}, '', '?pushed')
    location.hash = 'changed'
    await new Promise((resolve) => addEventListener('hashchange', resolve))
    return bus.peer.info.id
  })
  const outcome = await app.evaluate(async ({ host, windows, serveOrigin }) => {
    const { webContents } = windows.staying
    const held = host.invoke('inWindow.hold', 'window')
    const prevented = new Promise((resolve) =>
      webContents.once('will-navigate', (event) => resolve(event.preventDefault())),
    )
    await webContents.executeJavaScript(`void location.assign(${JSON.stringify(await serveOrigin())})`)
    await prevented
    await host.invoke('far.emit', 'still heard')
    for (const name of ['near', 'far', 'inWindow']) await host.invoke(`${name}.release`)
    const inPage = 'Promise.all([kept.held, kept.events.next(), bus.peer.info.id])'
    return [await held, await webContents.executeJavaScript(inPage)]
  })
  expect(outcome).toEqual(['window', [['near', 'far'], { done: false, value: 'still heard' }, id]])
})

test('two copies of the client and a hot reload each get their own replies and errors', async ({ app }) => {
  const page = await openPage(app, 'copies')
  await page.addScriptTag({ url: 'page.js?second', type: 'module' })
  await page.evaluate(() => {
    kept.held = bus.far.hold('from before the hot reload')
  })
  await page.addScriptTag({ url: 'page.js?hot', type: 'module' })
  const outcome = await page.evaluate(async () => {
    const callers = [...copies.flatMap(({ near, far }) => [near.echo, far.echo]), (n) => portbus.invoke('near.echo', n)]
    const numbers = Array.from({ length: 700 }, (_, number) => number)
    const replies = await Promise.all(numbers.map((number) => callers[number % callers.length](number)))
    const failures = [...copies.map(({ near }) => near.fail()), portbus.invoke('near.nothing')]
    const errors = await Promise.all(failures.map((failure) => failure.catch((error) => error)))
    await copies[2].far.release()
    return {
      classes: new Set(copies.map(({ BusError }) => BusError)).size,
      peers: new Set(copies.map(({ peer }) => peer)).size,
      misdelivered: replies.filter((reply, number) => reply !== number),
      areBusErrors: errors.every((error) => copies.every(({ BusError }) => error instanceof BusError)),
      held: await kept.held,
    }
  })
  expect(outcome).toEqual({
    classes: 3,
    peers: 1,
    misdelivered: [],
    areBusErrors: true,
    held: 'from before the hot reload',
  })
})

for (const end of ['destroy()', 'a crash']) {
  test(`${end} while main publishes to a window and calls it harms nobody else`, async ({ app }) => {
    await (await openPage(app, 'doomed')).evaluate(() => bus.openEverything())
    const bystander = await app.window('bystander')
    await bystander.evaluate(async () => {
      kept.heard = 0
      kept.off = bus.peer.subscribe('news', () => kept.heard++)
      await kept.off.ready
      kept.direct = bus.peer
        .use(bus.inWindow)
        .hold(1)
        .catch(({ code }) => code)
      await bus.peer.use(bus.inWindow).echo(1)
    })

    const { published, codes } = await app.evaluate(async ({ host, windows }, end) => {
      const calls = []
      let hasFailed = false
      for (let after = 0; after < 20; after += hasFailed ? 1 : 0) {
        const call = host.invoke('inWindow.hold', 1, { peer: 'doomed', timeoutMs: Infinity })
        calls.push(
          call.catch(({ code }) => {
            hasFailed = true
            return code
          }),
        )
        await host.publish('news', 1)
        if (calls.length === 20 && end === 'destroy()') windows.doomed.destroy()
        else if (calls.length === 20) process.kill(windows.doomed.webContents.getOSProcessId(), 'SIGKILL')
        await new Promise((resolve) => setTimeout(resolve))
      }
      return { published: calls.length, codes: await Promise.all(calls) }
    }, end)

    expect(codes.slice(0, 20)).toEqual(Array(20).fill('PEER_GONE'))
    // Once a window is destroyed, its name means nothing.
    expect(codes.filter((code) => code !== 'PEER_GONE' && code !== 'METHOD_NOT_FOUND')).toEqual([])
    expect(await bystander.evaluate(() => kept.direct)).toBe('PEER_GONE')
    await expect.poll(() => bystander.evaluate(() => kept.heard)).toBe(published)
    await bystander.evaluate(() => kept.off())
    await expectBystanderWorks(app)
  })
}

for (const way of ['reload', 'loadFile']) {
  test(`a window that has crashed connects again after ${way}()`, async ({ app }) => {
    await openPage(app, 'revived')
    const me = await app.evaluate(async ({ windows, fileOf, tryCall }, way) => {
      const { webContents } = windows.revived
      process.kill(webContents.getOSProcessId(), 'SIGKILL')
      await new Promise((resolve) => webContents.once('render-process-gone', () => setImmediate(resolve)))
      void webContents[way](fileOf('index.html'))
      await new Promise((resolve) => webContents.once('did-finish-load', resolve))
      return tryCall(webContents, 'far.whoAmI')
    }, way)
    expect(me).toMatchObject({ name: 'revived' })
  })
}

test('what a page sends while it unloads is never credited to the next page', async ({ app }) => {
  const { heard, visits } = await app.evaluate(async ({ host, open, windows, serveOrigin, fileOf, tryCall }) => {
    const [allowed, foreign] = [await serveOrigin(), await serveOrigin()]
    const heard = []
    const unregister = await host.register({
      namespace: 'diary',
      handle: (method, params, { peer }) => {
        heard.push({ method, ...params, peer })
        return peer
      },
    })
    await open('leaving', { call: ['diary.*'], origins: [allowed] })
    const { webContents } = windows.leaving
    const onLeaving = (visit: number) => {
      const say = (method: string) => portbus.invoke(`diary.${method}`, { visit }).catch(() => {})
      addEventListener('beforeunload', () => void say('beforeunload'))
      addEventListener('pagehide', async () => {
        const { core } = globalThis[Symbol.for('portbus.realm')].peer
        void say('pagehide')
        // Its last act is to ask for a new connection, which the host hears of when the next page may be there.
        if (core.uplink.isConnected) core.uplink.link().close({ code: 'PEER_GONE', message: '' })
        void say('redialled')
      })
    }
    const visits = []
    const own = `file://${fileOf('index.html')}`
    for (const url of [allowed, own, foreign, own, allowed, foreign, allowed, own]) {
      await webContents.executeJavaScript(`(${onLeaving})(${visits.length})`)
      visits.push({
        origin: webContents.mainFrame.origin,
        isForeign: webContents.mainFrame.origin === foreign,
        me: await tryCall(webContents, 'diary.me'),
      })
      await webContents.loadURL(url)
    }
    await tryCall(webContents, 'diary.me')
    await unregister()
    return { heard: heard.filter(({ method }) => method !== 'me'), visits }
  })

  expect(visits.map(({ me }) => me.code ?? me.origin)).toEqual(
    visits.map((each) => (each.isForeign ? 'FORBIDDEN' : each.origin)),
  )
  expect(heard.map(({ method }) => method)).toContain('pagehide')
  for (const { method, visit, peer } of heard) {
    expect(visits[visit].isForeign).toBe(false)
    expect(peer.origin).toBe(visits[visit].origin)
    if (method === 'redialled') expect(visits.map(({ me }) => me.id)).not.toContain(peer.id)
    else expect(peer.id).toBe(visits[visit].me.id)
  }
})

test('a preload of another protocol version says so, in the page and in the log', async ({ app }) => {
  const refusal = await app.evaluate(async ({ open, windows, tryCall }) => {
    await open('newer', undefined, { preload: 'preload-next.cjs' })
    return tryCall(windows.newer.webContents, 'near.echo')
  })
  const words =
    /The preload speaks protocol \d+, and the host \d+\. Build the preload and main with one version of Portbus/
  expect(refusal).toEqual({ code: 'FORBIDDEN', message: expect.stringMatching(words) })
  await expect.poll(() => app.output).toMatch(words)
})

test('a second window registers nothing twice, and the bus outlives a cancelled quit', async ({ app }) => {
  const listeners = () =>
    app.evaluate(({ electron }) => [
      electron.ipcMain.listenerCount('portbus:hello'),
      electron.app.listenerCount('will-quit'),
    ])
  const before = await listeners()
  const pids = await app.evaluate(({ worker }) => worker.pids)
  const page = await openPage(app, 'second')
  await page.evaluate(() => bus.near.secret())
  expect((await ledgers(app))[0].secretRuns).toBe(1)

  for (const cancelAt of ['before-quit', 'close', 'will-quit']) {
    await app.evaluate(async ({ electron, windows, open }, cancelAt) => {
      const source = cancelAt === 'close' ? windows.bystander : electron.app
      const cancelled = new Promise((resolve) => source.once(cancelAt, (event) => resolve(event.preventDefault())))
      electron.app.quit()
      await cancelled
      if (cancelAt === 'will-quit') await open('bystander')
    }, cancelAt)
    await expectBystanderWorks(app)
  }
  expect(await listeners()).toEqual(before)
  expect(await app.evaluate(({ worker }) => worker.pids)).toEqual(pids)
})
