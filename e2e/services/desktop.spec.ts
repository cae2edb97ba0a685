import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { callerIn, closeWindow, expect, openPage, type ServicesApp, test } from './services-app.js'

/** Replaces Electron's dialogs, and gives a function that tells what the last one was asked. */
async function userAnswers(app: ServicesApp, answer: object) {
  await app.evaluate(({ host, electron }, answer) => {
    const show = async (parent: unknown, { signal, ...options }: { signal?: unknown }) => {
      Object.assign(globalThis, { asked: { isModal: parent === host.windowOf('editor'), ...options } })
      return answer
    }
    Object.assign(electron.dialog, { showOpenDialog: show, showSaveDialog: show, showMessageBox: show })
  }, answer)
  return () => app.evaluate(() => Reflect.get(globalThis, 'asked'))
}

test('a service is closed to a window until it is granted', async ({ app }) => {
  const call = callerIn(await openPage(app, 'guest', ['system.getPlatform']))
  const platform = ({ darwin: 'macos', win32: 'windows' } as Record<string, string>)[process.platform] ?? 'linux'
  expect(await call('system.getPlatform', {})).toEqual({ platform })
  const closed = ['system.getInfo', 'storage.kvKeys', 'file.stat', 'dialog.openFile', 'clipboard.getText']
  for (const name of [...closed, 'window.close', 'logging.getLogs']) {
    await expect(call(name)).rejects.toMatchObject({ code: 'FORBIDDEN' })
  }
  await closeWindow(app, 'guest')
})

test('system.getInfo describes this app', async ({ app, call }) => {
  const { electron, chrome, node } = await app.evaluate(() => ({ ...process.versions }))
  expect(await call('system.getInfo')).toMatchObject({
    name: 'services',
    arch: process.arch,
    locale: expect.stringMatching(/^[a-z]{2}/),
    versions: { app: '1.0.0', electron, chrome, node },
  })
})

test('system.openExternal hands web and mail URLs to the system, and no others', async ({ app, call, outside }) => {
  const opened = join(outside, 'opened')
  const script = `#!/bin/sh\nprintf '%s\\n' "$*" >> '${opened}'\n`
  for (const name of ['xdg-open', 'xdg-email']) writeFileSync(join(outside, name), script, { mode: 0o755 })
  await app.evaluate(
    ({ electron }, [folder, opened]) => {
      const { appendFile } = process.getBuiltinModule('node:fs/promises')
      // Only on Linux can a test choose the browser.
      if (process.platform === 'linux') process.env.PATH = `${folder}:${process.env.PATH}`
      else electron.shell.openExternal = (url) => appendFile(opened, `${url}\n`)
    },
    [outside, opened] as const,
  )
  for (const url of [`file://${outside}`, 'javascript:0', ' FILE:///', 'smb://localhost/share', 'data:,x']) {
    await expect(call('system.openExternal', { url })).rejects.toMatchObject({ code: 'FORBIDDEN' })
  }
  await expect(call('system.openExternal', { url: '--help' })).rejects.toMatchObject({ code: 'BAD_PARAMS' })
  for (const url of [' HTTPS://localhost/a b', 'http://localhost/', 'mailto:a@localhost?subject="a b"']) {
    await call('system.openExternal', { url })
  }
  await expect
    .poll(() => existsSync(opened) && readFileSync(opened, 'utf8').trim().split('\n').sort())
    .toEqual(['http://localhost/', 'https://localhost/a%20b', 'mailto:a@localhost?subject=%22a%20b%22'])
})

test('system.theme gives the theme now, and each change', async ({ app, editor }) => {
  const setTheme = (source: 'light' | 'dark') =>
    app.evaluate(({ electron }, source) => Reflect.set(electron.nativeTheme, 'themeSource', source), source)
  await setTheme('light')
  await expect.poll(() => editor.evaluate(() => bus.system.theme.get())).toMatchObject({ dark: false })
  const themes = await editor.evaluateHandle(() => bus.system.theme.subscribe())
  const next = () => themes.evaluate(async (feed) => (await feed.next()).value.dark)
  expect(await next()).toBe(false)
  await setTheme('dark')
  expect(await next()).toBe(true)
  await themes.evaluate((feed) => feed.return?.())
})

test("clipboard reads and writes the system's", async ({ app, call }) => {
  const before = await call('clipboard.getText')
  await call('clipboard.setText', { text: 'naïve 😀\nnext' })
  expect(await app.evaluate(({ electron }) => electron.clipboard.readText())).toBe('naïve 😀\nnext')
  expect(await call('clipboard.getText')).toEqual({ text: 'naïve 😀\nnext' })
  expect(await call('clipboard.hasText')).toEqual({ hasText: true })
  await app.evaluate(({ electron }) => electron.clipboard.clear())
  expect(await call('clipboard.getText')).toEqual({ text: '' })
  expect(await call('clipboard.hasText')).toEqual({ hasText: false })
  await call('clipboard.setText', before)
})

test("each picker is modal to the caller's window, and takes its options", async ({ app, call, outside }) => {
  const [a, b] = [join(outside, 'a.md'), join(outside, 'b.md')]
  const asked = await userAnswers(app, { canceled: false, filePaths: [a, b], filePath: b })
  const params = { title: 'Pick', allowedExtensions: ['md', '.txt'], initialDirectory: outside }
  const filters = [{ name: '*.md, *.txt', extensions: ['md', 'txt'] }]
  const common = { isModal: true, title: 'Pick', defaultPath: outside }

  expect(await call('dialog.openFile', params)).toEqual({ path: a })
  expect(await asked()).toEqual({ ...common, filters, properties: ['openFile'] })
  await call('dialog.openFile', { title: null, allowedExtensions: null, initialDirectory: null, defaultFileName: null })
  expect(await asked()).toEqual({ isModal: true, properties: ['openFile'] })
  expect(await call('dialog.openFiles', params)).toEqual({ paths: [a, b] })
  expect(await asked()).toEqual({ ...common, filters, properties: ['openFile', 'multiSelections'] })
  expect(await call('dialog.openDirectory', params)).toEqual({ path: a })
  expect(await asked()).toEqual({ ...common, properties: ['openDirectory', 'createDirectory'] })
  expect(await call('dialog.saveFile', { ...params, defaultFileName: 'b.md' })).toEqual({ path: b })
  expect(await asked()).toMatchObject({ ...common, filters, defaultPath: b })
})

test('a cancelled picker gives null', async ({ app, call }) => {
  await userAnswers(app, { canceled: true, filePaths: [], filePath: '' })
  for (const method of ['openFile', 'openDirectory', 'saveFile']) {
    expect(await call(`dialog.${method}`)).toEqual({ path: null })
  }
  expect(await call('dialog.openFiles', {})).toEqual({ paths: [] })
})

test('dialog.message gives the button', async ({ app, call }) => {
  const asked = await userAnswers(app, { response: 1, checkboxChecked: true })
  const params = { message: 'Save?', type: 'question', buttons: ['Yes', 'No'], checkboxLabel: 'Always' }
  expect(await call('dialog.message', { ...params, icon: 'not in the contract' })).toEqual({
    response: 1,
    checkboxChecked: true,
  })
  expect(await asked()).toEqual({ isModal: true, ...params })
})

test('a dialog has no deadline', async ({ app, call }) => {
  await userAnswers(app, { canceled: true, filePaths: [] })
  await app.evaluate(({ host }) => {
    host.intercept((call, next) => {
      if (call.namespace === 'dialog') Object.assign(globalThis, { left: call.remainingMs() })
      return next()
    })
  })
  await call('dialog.openFile')
  expect(await app.evaluate(() => Reflect.get(globalThis, 'left'))).toBe(Infinity)
})

test('on macOS a message box always has a parent on screen, and the app outlives a blank one', async ({ launch }) => {
  const app = await launch()
  await app.window('editor')
  const seen = await app.evaluate(async ({ host, electron: { app, BaseWindow, dialog } }) => {
    const editor = host.windowOf('editor')
    const parents: unknown[] = []
    dialog.showMessageBox = async (parent) => {
      parents.push(parent === editor ? 'editor' : parent instanceof BaseWindow && parent.isVisible())
      return { response: 0, checkboxChecked: false }
    }
    Object.defineProperty(process, 'platform', { value: 'darwin' })
    editor?.showInactive()
    await host.invoke('dialog.message', { message: 'with a window' })
    await new Promise((resolve) => {
      app.removeAllListeners('window-all-closed').once('window-all-closed', () => resolve(undefined))
      editor?.destroy()
    })
    await host.invoke('dialog.message', { message: 'with none' })
    return parents
  })
  expect(seen).toEqual(['editor', true])
  await expect.poll(() => app.evaluate(({ electron }) => electron.BaseWindow.getAllWindows().length)).toBe(0)
  expect(await app.invoke('storage.kvKeys')).toEqual({ keys: [] })
})
