import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Page } from '@playwright/test'
import type { Scope } from '../apps/inspected/main.js'
import type { InPage } from '../apps/inspected/page.js'
import { appTest, expect } from '../support/app.js'
import { inspect, rowsOf } from './inspected-app.js'

declare const bus: InPage['bus']

let inspector: Page
let editor: Page
let preview: Page
const pageErrors: string[] = []

const test = appTest<Scope>('inspected', {
  per: 'file',
  async ready(app) {
    inspector = await inspect(app, { theme: 'light' })
    inspector.on('pageerror', (error) => pageErrors.push(error.message))
    inspector.on('console', (message) => pageErrors.push(message.text()))
    ;[editor, preview] = await Promise.all([app.window('editor'), app.window('preview')])
  },
})

const details = () => inspector.getByRole('complementary', { name: 'Details' })
const filter = () => inspector.getByRole('searchbox', { name: 'Filter' })
const card = (name: string) => inspector.getByRole('region', { name: 'Map' }).locator(`[data-key="${name}"]`)
const query = () => editor.evaluate(() => bus.search.query({ text: 'milk', limit: 2 }))
/** Resolves once that many exchanges have ended, so that no row changes under the test. */
const ended = (count: number) => expect(inspector.getByTestId('totals')).toContainText(new RegExp(`^${count} exchange`))

test.beforeEach(async ({ app: _launched }) => {
  await inspector.reload()
  await expect(card('main')).toBeVisible()
  await expect(inspector.getByText('Waiting for traffic')).toBeVisible()
})
test.afterEach(() => expect(pageErrors.splice(0)).toEqual([]))

test('finds a call from a page to a worker, with its payloads and the calls under it', async () => {
  await query()
  await ended(6)
  await filter().fill('search.query')
  await expect(rowsOf(inspector)).toHaveText([/call\s*search\.query\s*editor → indexer\s*ok/])
  await rowsOf(inspector).click()
  await expect(details().getByRole('region', { name: 'Params' })).toContainText('{ text: "milk", limit: 2 }')
  await expect(details().getByRole('region', { name: 'Result' })).toContainText('Oat milk pancakes')
  await expect(details()).toContainText(/Waiting[\d.]+ m?s\s*Running[\d.]+ m?s/)
  const branches = details().getByRole('region', { name: 'Waterfall' }).getByRole('button')
  expect(
    await branches.evaluateAll((all) => all.map((each) => `${each.dataset.depth} ${each.firstChild?.textContent}`)),
  ).toEqual([
    '0 search.query indexer',
    '1 spelling.check speller',
    '1 notes.get main',
    '2 storage.read main',
    '1 notes.get main',
    '2 storage.read main',
  ])
  await branches.nth(1).click()
  await expect(details()).toContainText('indexer → speller')
})

test('hides secrets, and shows markup as text', async () => {
  const user = '<img src=x onerror="document.title=1">'
  await editor.evaluate((user) => bus.account.signIn({ user, password: 'hunter2' }), user)
  await ended(1)
  await rowsOf(inspector).click()
  await expect(details()).toContainText(`user: ${JSON.stringify(user)}`)
  await expect(details()).toContainText(/password: \[secret\].*token: \[secret\]/s)
  await expect(inspector.locator('img')).toHaveCount(0)
  await filter().fill('hunter2')
  await expect(inspector.getByText('Nothing matches the filter')).toBeVisible()
})

test('lists a refusal with the grant that is missing', async () => {
  await preview.evaluate(() => Promise.allSettled([1, 2].map((id) => bus.notes.delete({ id }))))
  await ended(2)
  await inspector.getByRole('tab', { name: 'Refusals' }).click()
  await expect(rowsOf(inspector, 'Refusals').getByRole('gridcell')).toContainText([
    'preview',
    'call',
    'notes.delete',
    "call: ['notes.delete']",
    '2',
  ])
  await rowsOf(inspector, 'Refusals').click()
  await expect(details()).toContainText('The window "preview" may not call "notes.delete"')
})

test('counts each method, with its percentiles', async () => {
  await editor.evaluate(() => Promise.allSettled([1, 2, 9].map((id) => bus.notes.get({ id }))))
  await ended(5)
  await inspector.getByRole('tab', { name: 'Methods' }).click()
  const cells = rowsOf(inspector, 'Methods').first().getByRole('gridcell')
  await expect(cells).toHaveText(['notes.get', 'call', '3', '1', ...Array(6).fill(/^[\d.]+ m?s$/)])
  await inspector.getByRole('button', { name: /^Count/ }).click()
  await expect(cells.first()).toHaveText('storage.read')
})

test('maps links, needs, health, restarts and queue depth', async ({ app }) => {
  await query()
  const wire = (style: string, from: string, to: string) =>
    inspector.locator(`.wire.${style}[data-from="${from}"][data-to="${to}"]`)
  await expect(wire('direct', 'editor', 'indexer')).toHaveCount(1)
  await expect(wire('need', 'indexer', 'main')).toHaveCount(1)
  await expect(card('main')).toContainText('needs storage')

  await app.evaluate(({ network }) => void Object.assign(network, { isOnline: false }))
  await app.killWorker('speller')
  await expect(card('main')).toContainText('account: Offline')
  await expect(card('speller')).toContainText('1 restart')

  const stop = await editor.evaluateHandle(() => {
    const controller = new AbortController()
    for (const _ of [1, 2, 3]) bus.search.reindex(undefined, { signal: controller.signal }).catch(() => {})
    return controller
  })
  await expect(card('indexer')).toContainText('2 queued')
  await filter().fill('reindex')
  await expect(rowsOf(inspector)).toContainText(['pending', 'pending', 'pending'])
  await stop.evaluate((controller) => controller.abort())
  await expect(rowsOf(inspector)).toContainText(['cancelled', 'cancelled', 'cancelled'])

  await filter().clear()
  await card('speller').click()
  await expect(rowsOf(inspector)).toContainText(['spelling.check'])
  await expect(rowsOf(inspector)).toHaveCount(1)
})

test('works from the keyboard', async () => {
  const { keyboard } = inspector
  await query()
  await ended(6)
  await keyboard.press('/')
  await keyboard.type('-notes -storage')
  await keyboard.press('Enter')
  await expect(details().getByRole('heading', { level: 2 })).toHaveText('search.query')
  await keyboard.press('ArrowDown')
  await expect(details().getByRole('heading', { level: 2 })).toHaveText('spelling.check')
  await keyboard.press('Escape')
  await expect(details()).toBeHidden()
  await keyboard.press('Escape')
  await expect(rowsOf(inspector)).toHaveCount(6)

  for (const key of ['2', 'Home', 'Enter']) await keyboard.press(key)
  await expect(rowsOf(inspector)).toHaveCount(2)

  await expect(inspector.locator('body')).toHaveCSS('background-color', 'rgb(255, 255, 255)')
  for (const key of ['t', 'm', 'p', 'c']) await keyboard.press(key)
  await expect(inspector.locator('body')).toHaveCSS('background-color', 'rgb(21, 23, 28)')
  await expect(card('main')).toBeHidden()
  await expect(inspector.getByRole('button', { name: 'Resume' })).toBeVisible()
  await expect(rowsOf(inspector)).toHaveCount(0)
})

test('exports a Chrome trace', async ({ app }) => {
  await query()
  await ended(6)
  const path = join(app.userData, 'trace.json')
  const window = await app.electron.browserWindow(inspector)
  const download = await window.evaluateHandle(({ webContents }, path) => {
    const done = new Promise((resolve) =>
      webContents.session.once('will-download', (_event: unknown, item: Electron.DownloadItem) => {
        item.setSavePath(path)
        item.once('done', (_done, state) => resolve(state))
      }),
    )
    return { done }
  }, path)
  await inspector.getByRole('button', { name: 'Export trace' }).click()
  expect(await download.evaluate(({ done }) => done)).toBe('completed')
  const { traceEvents } = JSON.parse(readFileSync(path, 'utf8'))
  const pidOf = (name: string) => traceEvents.find(({ args }: { args?: { name?: string } }) => args?.name === name).pid
  expect(traceEvents).toContainEqual(
    expect.objectContaining({ ph: 'X', name: 'call search.query', pid: pidOf('editor') }),
  )
  expect(traceEvents).toContainEqual(expect.objectContaining({ ph: 'X', name: 'search.query', pid: pidOf('indexer') }))
})

test('follows a burst of 10,000 calls, draws only those in sight, and stays put once one is selected', async () => {
  const burst = (length: number) =>
    editor.evaluate(
      async (length) => void (await Promise.all(Array.from({ length }, () => bus.spelling.check('milk')))),
      length,
    )
  await burst(10_000)
  await expect(inspector.getByTestId('totals')).toContainText('10,000 exchanges')
  const last = inspector.locator('[aria-rowindex="10001"]')
  await expect(last).toBeInViewport()
  expect(await rowsOf(inspector).count()).toBeLessThan(60)
  await last.click()
  await burst(100)
  await expect(inspector.getByTestId('totals')).toContainText('10,100 exchanges')
  await expect(last).toBeInViewport()
})

test('opens once, refuses bad options, and stops all tracing when it is closed', async ({ app }) => {
  const countWindows = () => app.evaluate(({ electron }) => electron.BrowserWindow.getAllWindows().length)
  const isTracing = () => editor.evaluate(() => Reflect.get(bus.peer, 'endpoint').hooks.observer !== undefined)
  await app.evaluate(async ({ host, openInspector }) => void (await openInspector(host)))
  expect([await countWindows(), await isTracing()]).toEqual([3, true])
  await expect(
    app.evaluate(({ host, openInspector }) => openInspector(host, { theme: 'blue' as never })),
  ).rejects.toThrow('The theme "blue" is unknown')
  await expect(app.evaluate(({ openInspector }) => openInspector({} as never))).rejects.toThrow('takes the host')

  await (await app.electron.browserWindow(inspector)).evaluate((window) => window.close())
  await expect.poll(isTracing).toBe(false)

  inspector = await inspect(app, { payloads: false })
  await editor.evaluate(() => bus.spelling.check('milk'))
  await ended(1)
  await rowsOf(inspector).click()
  await expect(details()).toContainText('editor → speller')
  await expect(details()).not.toContainText('milk')
})
