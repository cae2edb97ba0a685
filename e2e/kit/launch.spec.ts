import { existsSync } from 'node:fs'
import { places } from '../apps/kit/contracts.js'
import { expect } from '../support/app.js'
import { test } from './kit-app.js'

test('gives each window by its peer name, sandboxed and under a strict CSP', async ({ app }) => {
  for (const name of ['helper', 'editor']) await expect(await app.window(name)).toHaveTitle(name)
  const page = await app.window('editor')
  expect(await page.evaluate('[typeof require, typeof process]')).toEqual(['undefined', 'undefined'])
  await expect(page.addScriptTag({ content: 'window.ran = true' })).rejects.toThrow(/Content Security Policy/)
})

test('names the windows that there are, when asked for another', async ({ app }) => {
  await expect(app.window('editr', { timeoutMs: 0 })).rejects.toThrow(/"editr".*"editor", "helper"/)
})

test('invokes as main, and rejects with the real error', async ({ app }) => {
  expect(await app.invoke('inMain.greet', { name: 'Ada' })).toBe('Hello, Ada')
  expect(await app.use(places.window, { peer: 'helper' }).greet({ name: 'Bo' })).toBe('Hello, Bo')
  await expect(app.use(places.worker).greet({ name: 'busy' })).rejects.toMatchObject({
    code: 'BUSY',
    data: { waitMs: 5 },
  })
  await expect(app.invoke('inMain.greet', {})).rejects.toMatchObject({ code: 'BAD_PARAMS' })
  await expect(app.invoke('inMain.hold', null, { timeoutMs: 1 })).rejects.toMatchObject({ code: 'TIMEOUT' })
})

test('carries values as the bus does', async ({ app }) => {
  const value = {
    map: new Map([[1n, new Set([new Date(5)])]]),
    bytes: new Uint8Array([1, 255]),
    text: 'é\n'.repeat(600_000),
  }
  expect(await app.use(places.main).echo(value)).toEqual(value)
  await expect(app.invoke('inMain.echo', { run() {} })).rejects.toMatchObject({ code: 'UNSENDABLE' })
})

test('runs a function in main, with the host, Electron and the scope', async ({ app }) => {
  const seen = await app.evaluate(
    ({ host, electron, worker }, extra) => [host.info.name, electron.app.getPath('userData'), worker.name, extra],
    7,
  )
  expect(seen).toEqual(['main', app.userData, 'worker', 7])
  await expect(app.evaluate(({ host }) => host.invoke('no.such'))).rejects.toMatchObject({ code: 'METHOD_NOT_FOUND' })
})

test('gives each launch a userData of its own, and deletes it', async ({ app, launch }) => {
  const other = await launch()
  await other.window('editor')
  expect(other.userData).not.toBe(app.userData)
  expect(existsSync(other.userData)).toBe(true)
  await other.close()
  expect(await other.exited).toBe(0)
  expect(existsSync(other.userData)).toBe(false)
})

test('says how to opt in, where the app has not', async ({ launch }) => {
  const app = await launch({ env: { CLOSED: '1', BARE: '1' } })
  await expect(app.window('editor', { timeoutMs: 100 })).rejects.toThrow('Call exposeToTests(host)')
})

test('a packaged app starts no test driver, though it opts in and a test is listening', async ({ launch }) => {
  const app = await launch({ env: { ELECTRON_FORCE_IS_PACKAGED: '1' } })
  // The windows open well after exposeToTests has run.
  await app.electron.firstWindow()
  expect(await app.electron.evaluate(({ app }) => app.isPackaged)).toBe(true)
  await expect(app.window('editor', { timeoutMs: 100 })).rejects.toThrow('closed to tests')
})
