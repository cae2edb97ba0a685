import type { Page } from '@playwright/test'
import { type Call, callerIn, closeWindow, expect, openPage, test } from './services-app.js'
import { withWindowManager } from './window-manager.js'

/** Gives a function that waits until the page's stream has told of such a state. */
async function followState(page: Page) {
  const watched = await page.evaluateHandle(() => {
    const watched = { state: {} }
    void (async () => {
      for await (watched.state of bus.window.state());
    })()
    return watched
  })
  return (state: object) => expect.poll(() => watched.evaluate(({ state }) => state)).toMatchObject(state)
}

test('maximize toggles, and minimize minimizes', ({ launch }) =>
  withWindowManager(async (env, isManaged) => {
    const app = await launch({ env })
    const page = await app.window('editor')
    const [call, becomes] = [callerIn(page), await followState(page)]
    if (isManaged) {
      for (const maximized of [true, false]) {
        await call('window.maximize')
        await becomes({ maximized })
      }
      await call('window.minimize')
      await becomes({ minimized: true })
    } else {
      // Nothing would act on the requests, so the most to see is that they reach the window.
      await app.evaluate(({ host }) => {
        const window = host.windowOf('editor') as Electron.BrowserWindow
        for (const name of ['maximize', 'minimize'] as const) window[name] = () => window.setTitle(name)
      })
      for (const name of ['maximize', 'minimize']) {
        await call(`window.${name}`)
        expect(await app.evaluate(({ host }) => host.windowOf('editor')?.getTitle())).toBe(name)
      }
    }
    await app.close()
  }))

test.describe('in a window of its own', () => {
  let page: Page
  let call: Call

  test.beforeEach(async ({ app }) => {
    page = await openPage(app, 'own', undefined, { x: 0, y: 0, width: 500, height: 400 })
    call = callerIn(page)
  })
  test.afterEach(({ app }) => closeWindow(app, 'own'))

  test("sets the title and size of the caller's window, and of no other", async ({ app }) => {
    const facts = (name: string) =>
      app.evaluate(({ host }, name) => [host.windowOf(name)?.getTitle(), host.windowOf(name)?.getSize()], name)
    const other = await facts('editor')
    await call('window.setTitle', { title: 'Nöte 😀' })
    await call('window.setSize', { width: 640.4, height: 479.6 })
    await expect.poll(() => facts('own')).toEqual(['Nöte 😀', [640, 480]])
    expect(await call('window.getSize')).toEqual({ width: 640, height: 480 })
    expect(await facts('editor')).toEqual(other)
    for (const width of [0, -1, 1e9, '640']) {
      await expect(call('window.setSize', { width, height: 400 })).rejects.toMatchObject({ code: 'BAD_PARAMS' })
    }
  })

  test('setMinSize grows the window, and holds it', async () => {
    await call('window.setMinSize', { width: 600, height: 300 })
    await expect.poll(() => call('window.getSize')).toEqual({ width: 600, height: 400 })
    await call('window.setSize', { width: 100, height: 100 })
    await expect.poll(() => call('window.getSize')).toEqual({ width: 600, height: 300 })
  })

  test('center centres it', async ({ app }) => {
    await call('window.center')
    const offCentre = () =>
      app.evaluate(({ host, electron }) => {
        const bounds = host.windowOf('own')?.getBounds() as Electron.Rectangle
        const area = electron.screen.getDisplayMatching(bounds).workArea
        return Math.abs(bounds.x + bounds.width / 2 - (area.x + area.width / 2))
      })
    await expect.poll(offCentre).toBeLessThan(20)
  })

  test('state follows size and full screen', async () => {
    const becomes = await followState(page)
    await becomes({ width: 500, height: 400, visible: true, maximized: false, minimized: false, fullScreen: false })
    await call('window.setSize', { width: 600, height: 450 })
    await becomes({ width: 600, height: 450 })
    for (const enabled of [true, false]) {
      await call('window.setFullScreen', { enabled })
      await becomes({ fullScreen: enabled })
      expect(await call('window.isFullScreen')).toEqual({ result: enabled })
    }
  })

  test('close lets the app refuse, and otherwise closes', async ({ app }) => {
    await app.evaluate(({ host }) => {
      const window = host.windowOf('own')
      window?.once('close', (event) => {
        event.preventDefault()
        window.setTitle('refused')
      })
    })
    await call('window.close')
    await expect.poll(() => app.evaluate(({ host }) => host.windowOf('own')?.getTitle())).toBe('refused')
    // The page may be gone before Playwright has its answer, so the close alone is the outcome.
    await Promise.all([page.waitForEvent('close'), call('window.close').catch(() => {})])
  })

  test('a caller with no window is told so', async ({ app }) => {
    expect(await app.invoke('relay.invoke', ['window.close'])).toEqual({ code: 'NO_WINDOW' })
  })
})
