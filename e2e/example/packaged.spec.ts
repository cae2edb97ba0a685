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
import { example, makeFolder, partsOf, removeFolders } from './example.js'

/** Does what a packager does: the build and its dependencies in app.asar, inside a renamed copy of Electron. */
async function packageExample(folder: string, tarball: string): Promise<string> {
  const app = join(folder, 'app')
  await installInto(app, `file:${tarball}`)
  cpSync(join(checkout, 'out'), join(app, 'out'), { recursive: true })
  const manifest = JSON.parse(readFileSync(join(app, 'package.json'), 'utf8'))
  writeFileSync(join(app, 'package.json'), JSON.stringify({ ...manifest, type: 'module', main: 'out/main/index.js' }))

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

test('packaged in an asar, its preload, workers and assets work as in development', async () => {
  const folder = makeFolder({ 'tea.txt': 'Green\nBlack\n' })
  const args = [folder, `--user-data-dir=${makeFolder()}`, ...example.args]
  const electron = await _electron.launch({ executablePath, args, chromiumSandbox })
  try {
    const where = await electron.evaluate(({ app }) => ({ packaged: app.isPackaged, path: app.getAppPath() }))
    expect(where).toEqual({ packaged: true, path: expect.stringMatching(/app\.asar$/) })
    const page = await electron.firstWindow()
    const { search, rows, row, text, workers, button } = partsOf(page)
    await expect(rows).toHaveText(['tea.txt'])
    expect(page.url()).toBe('app://local/index.html')
    await expect(page.locator('#root')).toHaveCSS('display', 'flex')

    await expect(workers).toHaveText([/idle/, /idle/])
    await button(/^Kill/).first().click()
    await expect(page.getByRole('contentinfo')).toContainText('1 restart')
    await expect(workers).toHaveText([/idle/, /idle/])

    await search.fill('black')
    await row('Black').click()
    const [follower] = await Promise.all([electron.waitForEvent('window'), button('Follow in a window').click()])
    await expect(partsOf(follower).currentLine).toHaveText('Black')
    writeFileSync(join(folder, 'tea.txt'), 'White')
    await expect(text).toHaveText('White')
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
    await expect((await electron.firstWindow()).getByRole('heading', { name: 'No folder is open' })).toBeVisible()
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
