import { expect, type FaultsApp, faultsTest } from './faults-app.js'

const test = faultsTest()

const refusal = (code: string, words: string) => ({ code, message: expect.stringContaining(words) })
const NO_PRELOAD = refusal('PEER_GONE', 'This page has no Portbus preload')
const NOT_ATTACHED = refusal('FORBIDDEN', 'Call host.attach(window, grant)')

/** What `kept.guest` gets for a call that a guest's grant has, and for one that only its parent's has. */
function guestCalls(app: FaultsApp) {
  return app.evaluate(({ kept, tryCall }) =>
    Promise.all(['far.whoAmI', 'near.whoAmI'].map((name) => tryCall(kept.guest, name))),
  )
}

async function expectOwnGrant(app: FaultsApp, name: string) {
  expect(await guestCalls(app)).toMatchObject([{ name }, refusal('FORBIDDEN', '"near.whoAmI"')])
  const parent = await app.evaluate(({ windows, tryCall }) => tryCall(windows.parent.webContents, 'near.whoAmI'))
  expect(parent).toMatchObject({ name: 'parent' })
}

async function expectRefusedUntilAttached(app: FaultsApp) {
  expect(await guestCalls(app)).toEqual([NOT_ATTACHED, NOT_ATTACHED])
  await app.evaluate(({ host, kept }) => void host.attach(kept.guest, { name: 'guest', call: ['far.whoAmI'] }))
  await expectOwnGrant(app, 'guest')
}

function openParent(app: FaultsApp, webPreferences = {}) {
  return app.evaluate(
    ({ open }, webPreferences) =>
      open('parent', { call: ['near.*', 'far.*'] }, { page: 'parent.html', webPreferences }),
    webPreferences,
  )
}

function addIframe(app: FaultsApp, attributes: Record<string, string>) {
  return app.evaluate(async ({ windows, kept }, attributes) => {
    const { webContents } = windows.parent
    const add = (attributes: object) =>
      new Promise((onload) =>
        document.body.replaceChildren(Object.assign(document.createElement('iframe'), attributes, { onload })),
      )
    await webContents.executeJavaScript(`(${add})(${JSON.stringify(attributes)}).then(() => {})`)
    kept.guest = webContents.mainFrame.frames.at(-1)
  }, attributes)
}

function grantSubframes(app: FaultsApp, subframes?: { origins?: string[] }) {
  return app.evaluate(({ attachments }, subframes) => {
    return attachments.parent.update({
      call: ['near.*'],
      subframes: subframes && { call: ['far.whoAmI'], ...subframes },
    })
  }, subframes)
}

function openPopup(app: FaultsApp, hasPreload: boolean) {
  return app.evaluate(async ({ windows, kept, fileOf }, hasPreload) => {
    const { webContents } = windows.parent
    const webPreferences = hasPreload ? { preload: fileOf('preload.cjs') } : {}
    webContents.setWindowOpenHandler(() => ({ action: 'allow', overrideBrowserWindowOptions: { webPreferences } }))
    const loaded = new Promise((resolve) => {
      webContents.once('did-create-window', (popup) =>
        popup.webContents.once('did-finish-load', () => resolve(popup.webContents)),
      )
    })
    await webContents.executeJavaScript('void open("index.html")')
    kept.guest = await loaded
  }, hasPreload)
}

test('an iframe without the preload is told what it lacks', async ({ app }) => {
  await openParent(app)
  await addIframe(app, { src: 'index.html' })
  expect(await guestCalls(app)).toEqual([NO_PRELOAD, NO_PRELOAD])
})

test('an iframe is served under `subframes`, for as long as that is granted', async ({ app }) => {
  const noSubframes = refusal('FORBIDDEN', 'Grant `subframes`')
  await openParent(app, { nodeIntegrationInSubFrames: true })
  await addIframe(app, { src: 'index.html' })
  expect(await guestCalls(app)).toEqual([noSubframes, noSubframes])
  await grantSubframes(app, {})
  await expectOwnGrant(app, 'parent/frame')
  await grantSubframes(app)
  await expect.poll(() => guestCalls(app)).toEqual([noSubframes, noSubframes])
})

test('a foreign iframe needs its origin listed, and a sandboxed one never connects', async ({ app }) => {
  const origin = await app.evaluate(({ serveOrigin }) => serveOrigin())
  await openParent(app, { nodeIntegrationInSubFrames: true })
  await grantSubframes(app, {})
  await addIframe(app, { src: origin })
  expect((await guestCalls(app))[0]).toEqual(refusal('FORBIDDEN', `"${origin}" is not one of this app's own`))
  await grantSubframes(app, { origins: [origin] })
  await expectOwnGrant(app, 'parent/frame')
  await addIframe(app, { src: origin, sandbox: 'allow-scripts' })
  expect((await guestCalls(app))[0]).toEqual(refusal('FORBIDDEN', 'can never connect'))
})

test('a popup inherits nothing, and is served under a grant of its own', async ({ app }) => {
  await openParent(app)
  await openPopup(app, false)
  expect(await guestCalls(app)).toEqual([NO_PRELOAD, NO_PRELOAD])
  await openPopup(app, true)
  await expectRefusedUntilAttached(app)
})

test('a webview is served under a grant of its own', async ({ app }) => {
  await openParent(app, { webviewTag: true })
  await app.evaluate(async ({ windows, kept, fileOf }) => {
    const { webContents } = windows.parent
    webContents.once('will-attach-webview', (_event, preferences) =>
      Object.assign(preferences, { preload: fileOf('preload.cjs') }),
    )
    const loaded = new Promise((resolve) => {
      webContents.once('did-attach-webview', (_event, guest) => guest.once('did-finish-load', () => resolve(guest)))
    })
    await webContents.executeJavaScript(`void (document.body.innerHTML = '<webview src="index.html"></webview>')`)
    kept.guest = await loaded
  })
  await expectRefusedUntilAttached(app)
})

test('a WebContentsView is served under a grant of its own, and outlives its window', async ({ app }) => {
  await openParent(app)
  await app.evaluate(async ({ electron, windows, kept, fileOf }) => {
    kept.view = new electron.WebContentsView({ webPreferences: { sandbox: true, preload: fileOf('preload.cjs') } })
    kept.guest = kept.view.webContents
    windows.parent.contentView.addChildView(kept.view)
    await kept.guest.loadFile(fileOf('index.html'))
  })
  await expectRefusedUntilAttached(app)
  await app.evaluate(({ windows }) => windows.parent.destroy())
  expect((await guestCalls(app))[0]).toMatchObject({ name: 'guest' })
  await app.evaluate(({ kept }) => kept.guest.close())
  const names = () => app.evaluate(async ({ host }) => (await host.discover()).peers.map(({ name }) => name))
  await expect.poll(names).not.toContain('guest')
})
