import type { Scope } from '../apps/drop-in/main.js'
import { appTest, expect } from '../support/app.js'

declare const typed: { add(step: unknown): Promise<void>; added }
declare const native: Electron.IpcRenderer

const test = appTest<Scope>('drop-in', {
  per: 'file',
  ready: (app) =>
    app.evaluate(({ ipcMain, notes }) => {
      ipcMain.handle('add', (_event, step) => void notes.push(step))
      ipcMain.on('add', (event, step) => {
        notes.push(step)
        if (step === 12 || step?.isSync) event.returnValue = 'done'
      })
    }),
})

test.afterEach(async ({ app }) => {
  await app.evaluate(({ electron }) => electron.BrowserWindow.getAllWindows().forEach((each) => void each.destroy()))
  expect(app.output).not.toContain('never arrived')
})

const upTo = (count: number) => Array.from({ length: count }, (_, step) => step)

test("channels and typed calls, the page's and the preload's, reach main in one order", async ({ app }) => {
  const heard = await app.evaluate(async ({ open, noted }) => {
    const { contents, inPreload } = await open({ preload: 'mixed' })
    await contents.executeJavaScript(`addEventListener('add', (event) => portbus.invoke('journal.add', event.detail))`)
    await inPreload((ipc) => {
      const ways = [
        (step) => ipc.send('add', step),
        (step) => ipc.invoke('add', step),
        (step) => ipc.postMessage('add', step),
        (step) => ipc.sendSync('add', { step, isSync: true }),
        (step) => typed.add(step),
        (step) => dispatchEvent(new CustomEvent('add', { detail: step })),
      ]
      for (let step = 0, seed = 1; step < 1000; step++) {
        seed = (seed * 48271) % 2147483647
        ways[seed % ways.length]?.(step)
      }
    })
    return (await noted(1000)).map((each) => (each as { step?: number }).step ?? each)
  })
  expect(heard).toEqual(upTo(1000))
})

test('that order holds before the host has welcomed the page, and sendSync does not wait for it', async ({ app }) => {
  const [early, withSync] = await app.evaluate(async ({ open, noted }) => [
    await open({ preload: 'mixed', search: 'early' }).then(() => noted(12)),
    await open({ preload: 'mixed', search: 'early-sync' }).then(() => noted(13)),
  ])
  expect(early).toEqual(upTo(12))
  expect(withSync).toEqual([2, 3, 6, 7, 10, 11, 12, 0, 1, 4, 5, 8, 9])
})

test('pushes, replies and typed events reach the window in one order', async ({ app }) => {
  const heard = await app.evaluate(async ({ open, ipcMain, emitters }) => {
    const { contents, inPreload } = await open({ preload: 'mixed' })
    const replies: ((step: number) => void)[] = []
    ipcMain.handle('hold', () => new Promise((resolve) => replies.push(resolve)))
    ipcMain.once('go', async () => {
      for (let step = 0, seed = 1; step < 1000; step++) {
        seed = (seed * 48271) % 2147483647
        const way = seed % 8
        if (way < 3) emitters.added(step)
        else if (way < 6) contents.send('added', step)
        else if (way < 7) contents.postMessage('added', step)
        else await new Promise((resolve) => setImmediate(resolve, replies.pop()?.(step)))
      }
    })
    return inPreload(async (ipc) => {
      const { promise, resolve } = Promise.withResolvers()
      const steps: number[] = []
      const hear = (step) => steps.push(step) === 1000 && resolve(steps)
      await typed.added.subscribe(hear).ready
      ipc.on('added', (_event, step) => hear(step))
      for (let held = 0; held < 200; held++) void ipc.invoke('hold').then(hear)
      ipc.send('go')
      return promise
    })
  })
  expect(heard).toEqual(upTo(1000))
})

test('a channel outside the grant is refused aloud, and listed for the grant', async ({ app }) => {
  const seen = await app.evaluate(async ({ open, notes, capture, ipcMain }) => {
    ipcMain.handle('a.b:1', () => 'odd name')
    const { inPreload, attachment } = await open({ grant: { name: 'narrow', call: ['*', 'ipc.a.b:1'] } })
    const tryAll = async (ipc) => {
      const { port1, port2 } = new MessageChannel()
      ipc.send('add', 'send')
      ipc.postMessage('add', 'post', [port2])
      port1.close()
      const sync = await (async () => ipc.sendSync('add', { isSync: true }))().catch((error) => error.message)
      return [sync, await ipc.invoke('add', 'invoke').catch((e) => [e.code, e.message]), await ipc.invoke('a.b:1')]
    }
    const refused = await inPreload(tryAll)
    const ran = notes.splice(0)
    const call = capture?.channels().narrow
    await attachment?.update({ call })
    await inPreload(tryAll)
    return { refused, ran, call, ranAfterwards: notes.splice(0).length }
  })
  const why =
    'FORBIDDEN: The window "narrow" may not call "ipc.add". Add "ipc.add" to `call` in its grant, in host.attach().'
  expect(seen).toEqual({
    refused: [`Error sending 'add': ${why}`, ['FORBIDDEN', `Error invoking remote method 'add': ${why}`], 'odd name'],
    ran: [],
    call: ['ipc.a.b:1', 'ipc.add'],
    ranAfterwards: 4,
  })
  await expect.poll(() => app.output).toContain('ipcRenderer.send("add") was refused: The window "narrow" may not call')
})

test("only the preload reaches a channel, and only from the app's own pages in an attached window", async ({ app }) => {
  const seen = await app.evaluate(async ({ open, notes, host }) => {
    const ask = "api.invoke('add', 'asked').then(() => 'ok', (error) => error.message)"
    const { contents, attachment, window } = await open({ preload: 'mixed', grant: { call: ['ipc.*'] } })
    const run = (code: string) => contents.executeJavaScript(code)
    const overTheBus = await run("portbus.invoke('ipc.add', [1]).catch((error) => error.code)")
    const ownChannel = await run("api.invoke('portbus:invoke').catch((error) => error.message)")
    await run(`new Promise((onload) =>
      document.body.append(Object.assign(document.createElement('iframe'), { src: 'index.html', onload })))`)
    const iframe = await contents.mainFrame.frames[0]?.executeJavaScript(ask)
    await attachment?.detach()
    const detached = await run(ask)
    const ran = notes.splice(0)
    host.attach(window, { call: ['ipc.add'] })
    const attachedAgain = await run(ask)
    await window.loadURL('data:text/html,')
    return {
      overTheBus,
      ownChannel,
      iframe,
      detached,
      ran,
      attachedAgain,
      foreign: await run(ask),
      later: notes.splice(0),
    }
  })
  expect(seen).toEqual({
    overTheBus: 'FORBIDDEN',
    ownChannel: expect.stringContaining("is Portbus's own"),
    iframe: expect.stringContaining('Grant `subframes`'),
    detached: expect.stringContaining('not attached'),
    ran: [],
    attachedAgain: 'ok',
    foreign: expect.stringContaining("not one of this app's own"),
    later: ['asked'],
  })
})

test("Electron's own ipcRenderer keeps working, outside the grant", async ({ app }) => {
  const heard = await app.evaluate(async ({ open, noted }) => {
    const { inPreload } = await open({ preload: 'mixed', grant: {} })
    await inPreload(() => native.invoke('add', 'native'))
    return noted(1)
  })
  expect(heard).toEqual(['native'])
})

test('channels are recorded and can be stubbed', async ({ app }) => {
  const recording = await app.record()
  const stub = await app.stub('ipc.weather', ([city]) => `Rain in ${city}`)
  const answers = await app.evaluate(async ({ open, notes }) => {
    const { contents, inPreload } = await open({ grant: { name: 'traced', call: ['ipc.add', 'ipc.weather'] } })
    await inPreload((ipc) => void ipc.on('news', () => {}).sendSync('weather', 'Bodø'))
    contents.send('news', 'a', 1)
    const use = async (ipc) => {
      ipc.send('add', 'sent')
      ipc.sendSync('add', 12)
      await ipc.invoke('secret').catch(() => {})
      return [await ipc.invoke('weather', 'Oslo'), ipc.sendSync('weather', 'Bergen')]
    }
    return inPreload(use).finally(() => notes.splice(0))
  })
  expect(answers).toEqual(['Rain in Oslo', 'Rain in Bergen'])
  expect(stub.calls[0]).toMatchObject({ name: 'ipc.weather', params: ['Bodø'], peer: { name: 'traced' } })
  expect(await recording.calls('ipc.*', { from: 'traced' })).toMatchObject([
    { name: 'ipc.weather' },
    { name: 'ipc.add', kind: 'send', params: ['sent'], outcome: 'ok', server: { name: 'main' } },
    { name: 'ipc.add', kind: 'call', params: [12], result: 'done' },
    { name: 'ipc.secret', outcome: 'refused', error: { missing: { call: ['ipc.secret'] } } },
    { name: 'ipc.weather', result: 'Rain in Oslo' },
    { name: 'ipc.weather', result: 'Rain in Bergen' },
  ])
  expect(await recording.events('ipc.news')).toMatchObject([{ params: ['a', 1], receivers: ['traced'] }])
})

test("what a preload sends from a window's first, empty document is dropped, and no error is logged", async ({
  app,
}) => {
  const ran = await app.evaluate(async ({ open, notes, ipcMain }) => {
    notes.length = 0
    const hasRun = new Promise((resolve) => ipcMain.once('ran-before-page', resolve))
    const { inPreload } = await open({ preload: 'mixed' })
    await hasRun
    await inPreload((ipc) => ipc.invoke('add', 'in page'))
    return notes.splice(0)
  })
  expect(ran).toEqual(['in page'])
  expect(app.output).not.toMatch(/The page at ""|has not loaded a page yet/)
})
