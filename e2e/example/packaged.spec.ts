import { once } from 'node:events'
import { cpSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { basename, dirname, join } from 'node:path'
import { createPackage } from '@electron/asar'
import { _electron, expect } from '@playwright/test'
import executable from 'electron'
import { DRIVER_VARIABLE } from '../../main/test-driver/operations.js'
import { checkout, INSTALL_TIMEOUT_MS, installInto, test } from '../package/outside-app.js'
import { chromiumSandbox } from '../support/sandbox.js'
import { cardOf, example, FIRST_REPORT, FIRST_TITLES, makeFolder, press, removeFolders } from './example.js'

/** Does what a packager does: the build and its dependencies in app.asar, inside a renamed copy of Electron. */
async function packageExample(folder: string, tarball: string): Promise<string> {
  const app = join(folder, 'app')
  await installInto(app, `file:${tarball}`)
  cpSync(join(checkout, 'out'), join(app, 'out'), { recursive: true })
  cpSync(join(checkout, 'e2e/apps/packaged'), join(app, 'other'), { recursive: true })
  writeFileSync(join(app, 'main.js'), "await import(process.env.ENTRY ?? './out/main/index.js')")
  const manifest = JSON.parse(readFileSync(join(app, 'package.json'), 'utf8'))
  writeFileSync(join(app, 'package.json'), JSON.stringify({ ...manifest, type: 'module', main: 'main.js' }))

  const onMac = process.platform === 'darwin'
  const original = String(executable)
  const runtime = join(folder, onMac ? 'Example.app' : 'runtime')
  cpSync(join(original, onMac ? '../../..' : '..'), runtime, { recursive: true, verbatimSymlinks: true })
  await createPackage(app, join(runtime, onMac ? 'Contents/Resources' : 'resources', 'app.asar'))
  rmSync(app, { recursive: true })

  // Electron takes an app for packaged when its executable has another name.
  const copy = join(runtime, onMac ? 'Contents/MacOS' : '', basename(original))
  const renamed = join(dirname(copy), basename(copy).replace(/electron/i, 'example'))
  renameSync(copy, renamed)
  return renamed
}

let executablePath: string

test.beforeAll(async ({ outside, tarball }) => {
  test.setTimeout(INSTALL_TIMEOUT_MS)
  executablePath = await packageExample(join(outside, 'packaged'), tarball)
})
test.afterAll(removeFolders)

function launchPackaged(env = {}) {
  const args = [`--user-data-dir=${makeFolder()}`, ...example.args]
  return _electron.launch({ executablePath, args, chromiumSandbox, env: { ...process.env, ...env } })
}

test('packaged in an asar, its windows, worker, assets and stored runs work as in development', async () => {
  const electron = await launchPackaged()
  try {
    const where = await electron.evaluate(({ app }) => ({ packaged: app.isPackaged, path: app.getAppPath() }))
    expect(where).toEqual({ packaged: true, path: expect.stringMatching(/app\.asar$/) })
    await expect.poll(() => electron.windows().length).toBe(2)
    const [page, other] = electron.windows()
    const [mine, theirs] = [cardOf(page, 'Design'), cardOf(other, 'Design')]
    await expect(mine.titles).toHaveText(FIRST_TITLES)
    expect(page.url()).toBe('app://local/')
    await expect(page.locator('#root')).toHaveCSS('display', 'flex')

    await mine.press('Write')
    await expect(theirs.report).toContainText('“Plan')
    await press(page, 'Kill the worker')
    await expect(theirs.report).toHaveText(FIRST_REPORT, { timeout: 30_000 })
    await mine.add('Packaged')
    await expect(theirs.titles).toHaveText([...FIRST_TITLES, 'Packaged'])
  } finally {
    await electron.close()
  }
})

test('a preload, a pool and the file and storage services work from an asar too', async () => {
  const folder = makeFolder()
  const path = join(folder, 'tea.txt')
  writeFileSync(path, 'Green')
  const electron = await launchPackaged({ ENTRY: './other/main.js', FOLDER: folder })
  try {
    const page = await electron.firstWindow()
    await expect(page).toHaveTitle('Packaged')
    const invoke = (name: string, params?: object) =>
      page.evaluate(([name, params]) => window.portbus.invoke(name, params), [name, params] as const)

    for (const _process of [1, 2]) await expect(invoke('pool.crash')).rejects.toThrow(/exited|crashed/)
    expect(await invoke('pool.entry')).toContain('app.asar')

    await invoke('storage.kvSet', { key: 'tea', value: 'Black' })
    expect(await invoke('storage.kvGet', { key: 'tea' })).toEqual({ value: 'Black' })

    const changes = await page.evaluateHandle((path) => window.portbus.stream('file.watch', { path }), path)
    await changes.evaluate((stream) => stream.next())
    writeFileSync(path, 'White')
    expect(await changes.evaluate((stream) => stream.next())).toMatchObject({ value: { path } })
    expect(await invoke('file.readFile', { path })).toEqual({ content: 'White' })
  } finally {
    await electron.close()
  }
})

/** How often the app connects to the socket that portbus/playwright names, by the time that its window is up. */
async function knocksOf(options: { executablePath?: string; args: string[] }): Promise<number> {
  const userData = makeFolder()
  const socket = process.platform === 'win32' ? `\\\\.\\pipe\\${basename(userData)}` : join(userData, 'socket')
  let knocks = 0
  const server = createServer((socket) => {
    knocks++
    socket.unref()
  })
  await once(server.listen(socket).unref(), 'listening')
  const args = [...options.args, `--user-data-dir=${userData}`, ...example.args]
  const electron = await _electron.launch({
    ...options,
    args,
    chromiumSandbox,
    env: { ...process.env, [DRIVER_VARIABLE]: socket },
  })
  try {
    await expect(cardOf(await electron.firstWindow(), 'Design').titles).toHaveText(FIRST_TITLES)
    return knocks
  } finally {
    await electron.close()
    server.close()
  }
}

test('the same build has a test driver unpackaged, and none packaged', async () => {
  expect(await knocksOf({ args: [example.main] })).toBe(1)
  expect(await knocksOf({ executablePath, args: [] })).toBe(0)
})
