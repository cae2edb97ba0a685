import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join, relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Page } from '@playwright/test'
import type { Scope } from './apps/own-pages/main.js'
import { type App, appTest, expect } from './support/app.js'

const test = appTest<Scope>('own-pages', { per: 'file', leaks: false }).extend<{ outside: string }>({
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  outside: async ({}, use) => {
    const folder = mkdtempSync(join(tmpdir(), 'portbus-pages-'))
    writeFileSync(join(folder, 'index.html'), '<!doctype html>')
    await use(folder)
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  },
})

const indexIn = (folder: string) => pathToFileURL(join(folder, 'index.html')).href
const CALL =
  "portbus.invoke('system.getPlatform').then(() => 'connected', (error) => error.code + ': ' + error.message)"
const call = (page: Page) => page.evaluate(CALL)

async function open(app: App<Scope>, name: string, url: string, grant = {}) {
  await app.evaluate(({ load }, args) => load(...args), [name, url, grant] as const)
  return app.window(name)
}

test('an app that is started through a symlink connects by either spelling', async ({ launch, built, outside }) => {
  const link = join(outside, 'link')
  symlinkSync(built, link, 'junction')
  const app = await launch({ main: link })
  expect(await call(await open(app, 'real', indexIn(built)))).toBe('connected')
  expect(await call(await open(app, 'linked', indexIn(link)))).toBe('connected')
  expect(await call(await open(app, 'beside', indexIn(outside)))).toMatch(/^FORBIDDEN/)
})

test('a folder in `origins` may be spelt through a symlink', async ({ app, outside }) => {
  symlinkSync(outside, join(outside, 'link'), 'junction')
  const origins = [pathToFileURL(join(outside, 'link')).href]
  expect(await call(await open(app, 'listed', indexIn(outside), { origins }))).toBe('connected')
})

test('after pushState a page is still admitted to the files that its user picks', async ({ app, built, outside }) => {
  const page = await open(app, 'routed', indexIn(built))
  await page.evaluate(() => {
    history.pushState(null, '', '/settings')
    document.body.innerHTML = '<input type="file">'
  })
  await page.setInputFiles('input', join(outside, 'index.html'))
  const read = await page.evaluate(() => {
    const path = window.portbus.pathForFile(document.querySelector('input').files[0])
    return window.portbus.invoke('file.readFile', { path })
  })
  expect(read).toEqual({ content: '<!doctype html>' })
})

test('a page that connects after pushState is judged by the URL that it loaded', async ({ app, built, outside }) => {
  const connectAfter = (name: string, loaded: string, pushed: string) =>
    app.evaluate(
      async ({ load, attach, windows }, { name, loaded, pushed, CALL }) => {
        await load(name, loaded, false)
        await windows[name].webContents.executeJavaScript(`history.pushState(null, '', ${JSON.stringify(pushed)})`)
        attach(name)
        return windows[name].webContents.executeJavaScript(CALL)
      },
      { name, loaded, pushed, CALL },
    )
  expect(await connectAfter('own', indexIn(built), '/settings')).toBe('connected')
  expect(await connectAfter('foreign', indexIn(outside), indexIn(built))).toMatch(/^FORBIDDEN: The page at/)
})

test('own pages connect with the grantFileProtocolExtraPrivileges fuse off', async ({ launch, built, outside }) => {
  const runtime = process.env.ELECTRON_OVERRIDE_DIST_PATH as string
  const copy = join(outside, 'runtime')
  cpSync(runtime, copy, { recursive: true, verbatimSymlinks: true })
  const executablePath = join(copy, relative(runtime, process.env.ELECTRON_EXEC_PATH as string))
  const framework = 'Electron.app/Contents/Frameworks/Electron Framework.framework/Electron Framework'
  const holder = process.platform === 'darwin' ? join(copy, framework) : executablePath
  const binary = readFileSync(holder)
  // The fuses follow this marker, a version and a count. This one is the eighth.
  const marker = 'dL7pKGdnNz796PbbjQWNKmHXBZaB9tsX'
  binary.write('0', binary.indexOf(marker) + marker.length + 2 + 7)
  writeFileSync(holder, binary)

  const app = await launch({ executablePath })
  const page = await open(app, 'own', indexIn(built))
  expect([await page.evaluate('origin'), await call(page)]).toEqual(['null', 'connected'])
  expect(await call(await open(app, 'foreign', indexIn(outside)))).toMatch(/^FORBIDDEN/)
})

test("a dev server's page connects once it is named, and the refusal says how", async ({ app, launch }) => {
  const server = createServer((_request, response) => response.setHeader('content-type', 'text/html').end())
  await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening))
  const url = `http://127.0.0.1:${server.address().port}/main_window/index.html`
  try {
    expect(await call(await open(app, 'unnamed', url))).toMatch(/^FORBIDDEN.*createHost\(\{ devServer \}\)/)
    expect(await call(await open(await launch({ env: { DEV_SERVER: url } }), 'named', url))).toBe('connected')
  } finally {
    server.close().closeAllConnections()
  }
})
