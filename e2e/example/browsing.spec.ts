import { once } from 'node:events'
import { rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { expect } from '@playwright/test'
import type { Worker } from 'portbus/main'
import { type App, createTest } from 'portbus/playwright'
import { finder } from '../../example/shared/contracts.js'
import {
  answerDialog,
  clickMenu,
  example,
  type Files,
  makeFolder,
  outcomeOf,
  partsOf,
  removeFolders,
} from './example.js'

type Scope = { pool: Worker }

const test = createTest<Scope>({
  ...example,
  per: 'file',
  // A preview watches its file for as long as it shows.
  leaks: { allow: ['file.watch'] },
  ready: async (app) => expect(partsOf(await app.window('browser')).workers).toHaveText([/idle/, /idle/]),
})
test.afterAll(removeFolders)

const NOTES = {
  'shopping.txt': 'eggs\nMilk\nbread\noat milk\n',
  'recipes/milkshake.md': 'Blend it all.\n',
  'recipes/soup.md': 'Boil water.\n',
  'node_modules/left-out.txt': 'milk',
}

async function open(app: App<Scope>, files: Files) {
  const page = await app.window('browser')
  const folder = makeFolder(files)
  await answerDialog(app.electron, folder)
  await page.getByRole('button', { name: 'Open folder' }).click()
  await expect(page.getByRole('heading', { level: 1 })).toHaveText(basename(folder))
  return { page, folder, ...partsOf(page) }
}

test('lists a folder that the user chose, from the asset scheme, in a sandbox', async ({ app }) => {
  const { page, rows, status } = await open(app, NOTES)
  await expect(rows).toHaveText(['shopping.txt', 'recipes/milkshake.md', 'recipes/soup.md'])
  await expect(status).toHaveText('3 files')
  expect(page.url()).toBe('app://local/index.html')
  expect(await page.evaluate('[typeof require, typeof process]')).toEqual(['undefined', 'undefined'])
})

test('loads with nothing in the console', async ({ app }) => {
  const { page, status } = await open(app, NOTES)
  const messages: string[] = []
  page.on('console', (message) => messages.push(message.text()))
  page.on('pageerror', (error) => messages.push(error.message))
  await page.reload()
  await expect(status).toHaveText('3 files')
  expect(messages).toEqual([])
})

test('searches names and text, and works from the keyboard', async ({ app }) => {
  const { page, search, rows, status, currentLine } = await open(app, NOTES)
  await expect(search).toBeFocused()
  await page.keyboard.type('milk')
  await expect(rows).toHaveText(['shopping.txt', 'Milk', 'oat milk', 'recipes/milkshake.md'])
  await expect(status).toHaveText('3 matches in 2 files')

  for (const key of ['ArrowDown', 'ArrowDown', 'ArrowDown']) await page.keyboard.press(key)
  await expect(currentLine).toHaveText('oat milk')
  await page.keyboard.press('ArrowUp')
  await expect(currentLine.locator('mark')).toHaveText('Milk')

  await page.keyboard.press('Tab')
  await page.keyboard.press('ControlOrMeta+f')
  await page.keyboard.type('no such thing')
  await expect(search).toHaveValue('no such thing')
  await expect(page.getByRole('heading', { name: 'No matches' })).toBeVisible()
  await page.keyboard.press('Escape')
  await expect(status).toHaveText('3 files')
})

test('shows the progress of a listing, and cancels it', async ({ app }) => {
  const cancelled = new AbortController()
  const stub = await app.stub(finder, {
    async list(_params, call) {
      call.progress({ found: 1250 })
      await once(call.signal, 'abort')
      cancelled.abort()
      return { files: [], total: 0 }
    },
  })
  const { status, button } = await open(app, NOTES)
  await expect(status).toHaveText('Found 1,250 files…')
  await button('Cancel').click()
  await expect(status).toHaveText('Cancelled.')
  await expect.poll(() => cancelled.signal.aborted).toBe(true)

  await stub.restore()
  await button('Refresh').click()
  await expect(status).toHaveText('3 files')
})

/** A search that finds one file and then never ends. */
function stallSearch(app: App<Scope>) {
  return app.stub(finder, {
    async *search(_params, call) {
      yield { searched: 1, matches: 1, hit: { path: '/early', name: 'early.txt', size: 1, lines: [] } }
      await once(call.signal, 'abort')
    },
  })
}

test('shows hits while the search runs, and keeps them when it is cancelled', async ({ app }) => {
  const { page, search, rows, status, workers } = await open(app, NOTES)
  await stallSearch(app)
  await search.fill('milk')
  await expect(rows).toHaveText(['early.txt'])
  await expect(page.getByRole('progressbar')).toHaveJSProperty('position', 1 / 3)
  await search.press('Escape')
  await expect(status).toHaveText('Cancelled. 1 match in 1 file')
  await expect(workers).toHaveText([/idle/, /idle/])
})

test('shows a busy worker, and recovers when it is killed in mid-search', async ({ app }) => {
  const { page, search, status, workers, button } = await open(app, NOTES)
  await expect(status).toHaveText('3 files')
  await expect(workers).toHaveText([/idle/, /idle/])
  const stub = await stallSearch(app)
  await search.fill('milk')
  await expect(status).toHaveText('1 match in 1 file')
  const busy = workers.filter({ hasText: 'busy' })
  const pid = Number.parseInt(await busy.innerText(), 10)
  await busy.getByRole('button').click()

  await expect(page.getByRole('alert')).toContainText('The search failed')
  await expect(page.getByRole('contentinfo')).toContainText('1 restart')
  await expect(workers).toHaveText([/idle/, /idle/])
  const pids = await app.evaluate(({ pool }) => pool.pids)
  expect(pids).not.toContain(pid)
  await expect(workers).toContainText(pids.map(String))

  await stub.restore()
  await button('Try again').click()
  await expect(status).toHaveText('3 matches in 2 files')
})

test('offers to start the workers again when they have stopped', async ({ app }) => {
  const { page, search, status, workers, button } = await open(app, NOTES)
  await expect(status).toHaveText('3 files')
  await app.evaluate(({ pool }) => pool.kill())
  await search.fill('milk')
  await expect(page.getByRole('navigation').getByRole('alert')).toContainText('The search failed')
  await button('Start them').click()
  await expect(workers).toHaveText([/idle/, /idle/])
  await button('Try again').click()
  await expect(status).toHaveText('3 matches in 2 files')
})

test('previews a file and keeps up with it', async ({ app }) => {
  const { folder, row, text, preview } = await open(app, NOTES)
  await row('shopping.txt').click()
  await expect(text).toHaveText(NOTES['shopping.txt'])
  writeFileSync(join(folder, 'shopping.txt'), 'only tea')
  await expect(text).toHaveText('only tea')
  rmSync(join(folder, 'shopping.txt'))
  await expect(preview).toContainText('This file was deleted')
})

test('says why a file or a folder has nothing to show', async ({ app }) => {
  const files = { binary: Uint8Array.of(0, 1, 2), empty: '', huge: 'x'.repeat(2 ** 20 + 1), latin: Uint8Array.of(233) }
  const { page, folder, row, preview, button } = await open(app, files)
  const problems = { binary: 'not Unicode', empty: 'is empty', huge: 'too large', latin: 'not Unicode' }
  for (const [name, problem] of Object.entries(problems)) {
    await row(name).click()
    await expect(preview).toContainText(problem)
  }
  rmSync(folder, { recursive: true })
  await button('Refresh').click()
  await expect(page.getByRole('navigation').getByRole('alert')).toContainText(`${folder} has moved`)

  await open(app, {})
  await expect(page.getByRole('heading', { name: 'No files here' })).toBeVisible()
})

test('keeps names, contents and queries as text', async ({ app }) => {
  const name = "é 日本 &amp; $& 'q' %20 #1.html"
  const content = '<img src="x"><b>(.*)</b>'
  const { page, search, rows, row, text } = await open(app, { [name]: content, 'other.txt': 'anything' })
  await search.fill('<b>(.*')
  await expect(rows).toHaveText([name, content])
  await row(name).click()
  await expect(text).toHaveText(content)
  await expect(text.locator('mark')).toHaveText('<b>(.*')
  await expect(page.locator('img, b')).toHaveCount(0)
})

test('opens the inspector from the menu, which sees the page call a worker', async ({ app }) => {
  const [inspector] = await Promise.all([app.electron.waitForEvent('window'), clickMenu(app.electron, 'inspector')])
  await expect(inspector).toHaveTitle('Portbus Inspector')
  await open(app, NOTES)
  await expect(inspector.getByRole('row').filter({ hasText: 'finder.list' }).first()).toContainText(/browser.*finder/)
  await inspector.close()
})

test('a second window follows the first, and each may do only its own part', async ({ app }) => {
  const earlier = await open(app, NOTES)
  const { page, folder, search, row, button } = await open(app, NOTES)
  await row('soup.md').click()
  await button('Follow in a window').click()
  const follower = await app.window('follower')
  await expect(partsOf(follower).text).toHaveText('Boil water.')
  await search.fill('oat')
  await row('oat milk').click()
  await expect(partsOf(follower).currentLine).toHaveText('oat milk')

  const path = join(folder, 'shopping.txt')
  for (const window of [page, follower]) {
    expect(await outcomeOf(window, 'file.readFile', { path })).toBe('ok')
    expect(await outcomeOf(window, 'file.readFile', { path: join(earlier.folder, 'shopping.txt') })).toBe('FORBIDDEN')
    expect(await outcomeOf(window, 'file.writeFile', { path, content: '' })).toBe('FORBIDDEN')
    expect(await outcomeOf(window, 'storage.kvSet', { key: 'folder', value: folder })).toBe('FORBIDDEN')
  }
  for (const method of ['finder.list', 'workspace.choose', 'monitor.revive', 'windows.openFollower']) {
    expect(await outcomeOf(follower, method)).toBe('FORBIDDEN')
  }
  expect(await outcomeOf(page, 'monitor.kill', { pid: app.electron.process().pid })).toBe('NO_SUCH_WORKER')

  await open(app, {})
  await expect(follower.getByRole('heading')).toHaveText('Following the main window')
  await follower.close()
  // The page closes before its window does, and Electron crashes if that window is shown in between.
  await expect.poll(() => app.evaluate(({ electron }) => electron.BrowserWindow.getAllWindows().length)).toBe(1)
  await clickMenu(app.electron, 'follower')
  const reopened = await app.window('follower')
  await expect(reopened.getByRole('heading')).toHaveText('Following the main window')
  await reopened.close()
})
