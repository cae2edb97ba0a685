import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createPackage } from '@electron/asar'
import { test as base, expect } from '@playwright/test'
import { type App, launchApp } from 'portbus/playwright'
import { blocksOf } from '../scripts/docs/blocks.js'
import { root } from '../scripts/process.js'
import { bundleApp } from './support/bundle.js'

// Each guide's program is built from the text of its page: the code blocks that name a file, the first of each name.

type Files = Record<string, string>
const covered = new Set<string>()

function filesOf(page: string): Files {
  const blocks = blocksOf(readFileSync(join(root, page), 'utf8')).filter(({ name }) => !name.startsWith('line-'))
  return Object.fromEntries(blocks.toReversed().map(({ name, code }) => [name, code]))
}

function build(name: string, files: Files) {
  // Inside the checkout, where its imports resolve.
  const source = join(root, 'test-results', '.guides', name)
  mkdirSync(source, { recursive: true })
  for (const [file, code] of Object.entries(files)) writeFileSync(join(source, file), code)
  return bundleApp(`guide-${name}`, source)
}

const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  async launch({}, use) {
    const apps: App[] = []
    await use(
      async (main, options) => apps[apps.push(await launchApp({ main, args: ['--disable-gpu'], ...options })) - 1],
    )
    for (const app of apps) await app.close()
  },
})

/** `check` gets the page's files, and `start`, which runs them with any that it is given in their place. */
function guide(name: string, check, page = `docs/guides/${name}.md`) {
  covered.add(page)
  test(`${page} does what it says`, async ({ launch }, { outputDir }) => {
    const files = filesOf(page)
    let builds = 0
    const start = async (changed: Files = {}, pack = async (folder) => folder) =>
      launch(await pack(await build(`${name}-${++builds}`, { ...files, ...changed })), { userData: outputDir })
    await check({ files, start })
  })
}

async function windowsOf(app: App, count = 1) {
  await expect.poll(() => app.electron.windows().length).toBe(count)
  return app.electron.windows()
}

async function expectText(app: App, text: string) {
  const [page] = await windowsOf(app)
  await expect(page.locator('body')).toHaveText(text)
  return page
}

guide(
  'readme',
  async ({ start }) => {
    const pages = await windowsOf(await start(), 2)
    for (const page of pages) await page.getByText('Clicked').click()
    for (const page of pages) await expect(page.locator('body')).toHaveText('Clicked 2 times')
  },
  'README.md',
)

guide('first-app', async ({ files, start }) => {
  const text = 'Note 1 is Milk. Note 2 is Eggs. Milk is there already.'
  await expectText(await start(), text)
  const main = files['main.ts'].replace('host.register(notesService)', "host.spawn('worker.js', { serves: [notes] })")
  expect(main).toContain('spawn')
  await expectText(await start({ 'main.ts': main }), text)
})

guide('migration', async ({ start }) => {
  const [page] = await windowsOf(await start())
  await page.waitForFunction(() => window.notes)
  expect(await page.evaluate(() => notes.rename(7, 'Milk'))).toEqual({ id: 7, title: 'Milk' })
})

guide('sign-in', async ({ start }) => {
  await expectText(await start(), 'FORBIDDEN. editor wrote Milk. FORBIDDEN. FORBIDDEN.')
})

guide('shared-state', async ({ start }) => {
  const app = await start()
  const [first, second] = await windowsOf(app, 2)
  await first.getByText('The theme is light').click()
  await expect(second.getByRole('button')).toHaveText('The theme is dark')
  await app.close()
  for (const page of await windowsOf(await start(), 2))
    await expect(page.getByRole('button')).toHaveText('The theme is dark')
})

guide('database', async ({ start }) => {
  await expectText(await start(), 'The Sea Wolf, The Sea Lady')
})

guide('ai-reply', async ({ start }) => {
  const [page] = await windowsOf(await start())
  await page.getByText('Ask').click()
  await expect(page.locator('output')).toContainText('You')
  await page.reload()
  await expect(page.locator('output')).toHaveText('You asked: why is the sky blue? (done)')
})

guide('heavy-work', async ({ start }) => {
  await expectText(await start(), '78498 primes')
})

guide('plug-ins', async ({ start }) => {
  const app = await start()
  const [page] = await windowsOf(app)
  const ask = (name, params) =>
    page.evaluate((call) => portbus.invoke(...call).catch(({ code }) => code), [name, params])
  await expect(page.locator('body')).toHaveText('Formatted hello')
  expect(await ask('storage.kvGet', { key: 'last' })).toEqual({ value: 'hello' })
  expect(await ask('storage.kvKeys', {})).toBe('FORBIDDEN')
})

guide('packaging', async ({ start }) => {
  const inAsar = (folder) => createPackage(folder, `${folder}.asar`).then(() => `${folder}.asar`)
  await expectText(await start({}, inAsar), 'The worker runs from an asar.')
})

guide('recipes', async ({ start }) => {
  const app = await start({
    'main.ts': `
      import { EventEmitter } from 'node:events'
      import { app, BrowserWindow, safeStorage } from 'electron'
      import { createHost, exposeToTests, preloadPath } from 'portbus/main'
      import { handleLinks } from './links.js'
      import { setMenu } from './menu.js'
      import { notificationsService } from './notifications.js'
      import { secretsService } from './secrets.js'
      import { updatesService } from './updates.js'

      const [host, updater] = [createHost(), new EventEmitter()]
      host.register([notificationsService, secretsService, updatesService(updater)])
      const attached = app.whenReady().then(async () => {
        safeStorage.setUsePlainTextEncryption?.(true)
        await host.start()
        setMenu(host)
        const window = new BrowserWindow({ webPreferences: { preload: preloadPath() } })
        host.attach(window, { name: 'main-window', serve: ['commands', 'links'], call: ['secrets.set', 'updates.*'] })
        void window.loadFile('index.html')
      })
      process.argv.push('my-app://at-launch')
      handleLinks(host, attached)
      exposeToTests(host, { updater })`,
    'page.ts': `
      import { contract, state, typed } from 'portbus'
      import { connect } from 'portbus/renderer'

      const show = (text) => document.body.append(text + ' ')
      connect().register(['commands', 'links'].map((namespace) => ({ namespace, handle: (_, text) => show(text) })))
      connect().use(contract('updates', { status: state(typed()) })).status.subscribe(({ percent }) => percent && show(percent))`,
  })
  const page = await expectText(app, 'my-app://at-launch')
  await app.evaluate(({ electron: { app, Menu, BrowserWindow }, updater }) => {
    app.emit('second-instance', {}, ['app', 'my-app://later'])
    Menu.getApplicationMenu().getMenuItemById('save').click({}, BrowserWindow.getAllWindows()[0])
    updater.emit('download-progress', { percent: 42 })
  })
  for (const text of ['my-app://later', 'save', '42']) await expect(page.locator('body')).toContainText(text)
  await page.evaluate(() => portbus.invoke('secrets.set', 'key-1'))
  expect(await page.evaluate(() => portbus.invoke('secrets.get').catch(({ code }) => code))).toBe('FORBIDDEN')
  expect(await app.invoke('secrets.get')).toBe('key-1')
})

test('every guide has its test', () => {
  // The tests that the testing guide shows are run by testing/docs.test.ts.
  const guides = readdirSync(join(root, 'docs', 'guides')).filter((file) => file !== 'testing.md')
  expect(guides.filter((file) => !covered.has(`docs/guides/${file}`))).toEqual([])
})
