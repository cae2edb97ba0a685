import { look, notes } from '../apps/live/contracts.js'
import { type App, appTest, expect } from '../support/app.js'
import { closeAll, open } from '../support/windows.js'

const test = appTest('live', { per: 'file' })
test.afterEach(({ app }) => closeAll(app))

async function openEditor(app: App, name: string, call = ['notes.*', 'look.*']) {
  const page = await open(app, { name, call })
  if (call.includes('notes.*')) await expect(page.getByRole('listitem')).toHaveCount(200)
  return page
}

test('typing into a bound input loses no key while its owner is busy', async ({ app }) => {
  const [page, other] = [await openEditor(app, 'typist'), await openEditor(app, 'onlooker')]
  const input = page.getByRole('textbox')
  await input.pressSequentially('hello world')
  await input.press('Home')
  await input.pressSequentially('oh, ')
  expect(await input.inputValue()).toBe('oh, hello world')
  await expect(other.getByRole('textbox')).toHaveValue('oh, hello world')
  expect(await app.live(notes.text).get()).toBe('oh, hello world')
})

test('a changed row renders only its own component, under StrictMode', async ({ app }) => {
  const page = await openEditor(app, 'list')
  await page.evaluate(() => window.rendered.rows.splice(0))
  const rows = await app.live(notes.rows).get()
  await app.live(notes.rows).set(rows.with(7, { id: 7, title: 'Changed' }).reverse())
  await expect(page.getByRole('listitem').nth(192)).toHaveText('Changed')
  // StrictMode renders it twice, which shows that StrictMode is on.
  expect(await page.evaluate(() => window.rendered.rows)).toEqual([7, 7])
})

test('a dark theme is there from the first frame, for a page that may have it', async ({ app }) => {
  await app.live(look.theme).set('dark')
  const page = await openEditor(app, 'dark')
  for (let loads = 0; loads < 3; loads++) {
    await page.waitForFunction(() => window.painted.frames.length === 3 && window.rendered?.theme.length > 0)
    expect(await page.evaluate(() => window.painted)).toEqual({ firstRead: 'dark', frames: ['dark', 'dark', 'dark'] })
    expect(await page.evaluate(() => window.rendered.theme[0])).toBe('dark')
    await page.reload()
  }
  const ungranted = await openEditor(app, 'ungranted', ['notes.text'])
  expect(await ungranted.evaluate(() => window.painted.firstRead)).toBeUndefined()
  const granted = await open(app, { name: 'foreign', call: ['look.*'] }, { page: 'plain.html' })
  await granted.goto('data:text/html,A page of another origin')
  expect(await granted.evaluate(() => window.portbus.live('look.theme').value)).toBeUndefined()
})

test('a test stubs a state and a live query under an open page', async ({ app }) => {
  const page = await openEditor(app, 'stubbed')
  await expect(page.getByRole('status')).toHaveText('11')
  const stub = await app.stub(notes, { rows: [{ id: 1, title: 'Stubbed' }], find: () => [] })
  await expect(page.getByRole('listitem')).toHaveText(['Stubbed'])
  await expect(page.getByRole('status')).toHaveText('0')
  await stub.restore()
  await expect(page.getByRole('listitem')).toHaveCount(200)
  await expect(page.getByRole('status')).toHaveText('11')
})

test('the inspector shows each value, its mirrors and its differences, and no secret', async ({ app }, info) => {
  await openEditor(app, 'editor')
  const opened = app.electron.waitForEvent('window')
  await app.evaluate(async ({ host, openInspector }) => void (await openInspector(host)))
  const inspector = await opened
  await inspector.getByRole('tab', { name: 'Live' }).click()
  const rowOf = (name: string) => inspector.getByRole('grid', { name: 'Live values' }).getByRole('row', { name })
  const detail = inspector.getByRole('complementary', { name: 'Live value' })
  await expect(rowOf('notes.find')).toContainText('"Note 19"')
  await app.live(notes.account).set({ user: '<b>bob</b>', token: 'hunter3' })
  await rowOf('notes.account').click()
  await expect(detail).toContainText('value.user set "<b>bob</b>"')
  await expect(detail).toContainText('value.token set [secret]')
  expect(await inspector.content()).not.toContain('hunter')
  const rows = await app.live(notes.rows).get()
  await app.live(notes.rows).set([{ id: -1, title: 'New' }, ...rows.slice(0, -1)])
  await rowOf('notes.rows').click()
  await expect(detail).toContainText('value[0] added { id: -1, title: "New" }')
  await expect(rowOf('notes.rows')).toContainText('editor')
  await inspector.screenshot({ path: info.outputPath('live.png') })
})
