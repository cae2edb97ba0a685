import { once } from 'node:events'
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { createPackageWithOptions } from '@electron/asar'
import type { Page } from '@playwright/test'
import { test } from '@playwright/test'
import type { Scope } from './apps/assets/main.js'
import { type App, expect, launchFixtureApp } from './support/app.js'

const BIG = Buffer.alloc(3_000_000, '0123456789')
const FILES = {
  'pages/index.html': '<!doctype html><script type="module" src="/js/页 面.js"></script>',
  'pages/js/页 面.js': "document.title = 'é ' + location.pathname",
  'pages/help/index.html': '<!doctype html><title>help</title>',
  'pages/big.bin': BIG,
  'pages/unpacked.txt': 'beside the archive',
  'pages/tone.wav': silence(30),
  'secret.txt': 'secret',
}

/** 8-bit mono PCM at 48 kHz. */
function silence(seconds: number): Buffer {
  const wav = Buffer.alloc(44 + seconds * 48_000, 128)
  wav.write('RIFF....WAVEfmt ')
  wav.writeUInt32LE(wav.length - 8, 4)
  for (const [index, word] of [16, 0x1_0001, 48_000, 48_000, 0x8_0001].entries())
    wav.writeUInt32LE(word, 16 + index * 4)
  wav.write('data', 36)
  wav.writeUInt32LE(wav.length - 44, 40)
  return wav
}

function get(page: Page, url: string, headers = {}) {
  return page.evaluate(
    async ([url, headers]) => {
      const response = await fetch(url, { headers })
      return { status: response.status, text: await response.text(), headers: Object.fromEntries(response.headers) }
    },
    [url, headers] as const,
  )
}

for (const place of ['source', 'app.asar']) {
  test.describe(`served from ${place}`, () => {
    let folder: string
    let app: App<Scope>
    let page: Page

    async function open(name: string, url: string, partition?: string) {
      await app.evaluate(({ open }, args) => open(...args), [name, url, partition] as const)
      return app.window(name)
    }

    test.beforeAll(async () => {
      folder = mkdtempSync(join(tmpdir(), 'portbus-assets-'))
      const source = join(folder, 'source')
      for (const [name, content] of Object.entries(FILES)) {
        mkdirSync(dirname(join(source, name)), { recursive: true })
        writeFileSync(join(source, name), content)
      }
      symlinkSync('../secret.txt', join(source, 'pages', 'link.txt'))
      await createPackageWithOptions(source, join(folder, 'app.asar'), { unpack: 'unpacked.txt' })
      app = await launchFixtureApp<Scope>('assets', { env: { ROOT: join(folder, place, 'pages') } })
      page = await open('main-page', 'app://local/')
    })
    test.afterAll(async () => {
      await app.close()
      rmSync(folder, { recursive: true })
    })

    test('a page is a secure context with an origin, runs its module and reaches the bus', async () => {
      await expect(page).toHaveTitle('é /')
      expect(await page.evaluate(() => [origin, isSecureContext, localStorage.length])).toEqual([
        'app://local',
        true,
        0,
      ])
      expect(await page.evaluate(() => window.portbus.invoke('system.getPlatform'))).toHaveProperty('platform')
      expect(await get(page, '/unpacked.txt')).toMatchObject({
        text: 'beside the archive',
        headers: { 'content-type': 'text/plain; charset=utf-8', 'content-security-policy': "default-src 'self'" },
      })
    })

    test('a route gets the fallback and a folder its index, also in a partition', async () => {
      const routed = await open('routed', 'app://local/users/ada.l', 'another')
      await expect(routed).toHaveTitle('é /users/ada.l')
      await routed.goto('app://local/help')
      expect([await routed.title(), routed.url()]).toEqual(['help', 'app://local/help/'])
      expect((await get(page, '/missing.js')).status).toBe(404)
    })

    test('ranges work, so that media can seek', async () => {
      expect((await get(page, '/big.bin')).text === BIG.toString()).toBe(true)
      expect(await get(page, '/big.bin', { range: 'bytes=2000003-2000006' })).toMatchObject({
        status: 206,
        text: '3456',
        headers: { 'content-range': 'bytes 2000003-2000006/3000000' },
      })
      const sought = await page.evaluate(async () => {
        const audio = new Audio('/tone.wav')
        const on = (name: string) => new Promise((done) => audio.addEventListener(name, done))
        await on('loadedmetadata')
        audio.currentTime = 25
        await on('seeked')
        return [audio.duration, audio.currentTime]
      })
      expect(sought).toEqual([30, 25])
    })

    test('nothing outside the root is served', async () => {
      const paths = ['/../secret.txt', '/%2e%2e/secret.txt', '/..%2fsecret.txt', '/..%5csecret.txt', '/link.txt']
      for (const path of [...paths, `/${folder}/source/secret.txt`.replace('//', '/')]) {
        expect([403, 404], path).toContain((await get(page, path)).status)
      }
    })

    test("a page of another origin can't use the bus", async () => {
      await app.evaluate(({ electron }) => {
        electron.protocol.handle('other', () => new Response('', { headers: { 'content-type': 'text/html' } }))
      })
      const foreign = await open('foreign', 'other://site/')
      expect(await foreign.evaluate(() => [origin, isSecureContext])).toEqual(['other://site', true])
      expect(await foreign.evaluate(() => window.portbus.invoke('system.getInfo').catch((e) => e.code))).toBe(
        'FORBIDDEN',
      )
    })

    test('a partition with no attached window has no assets', async () => {
      const isServed = (partition: string) =>
        app.evaluate(
          ({ electron }, partition) => electron.session.fromPartition(partition).protocol.isProtocolHandled('app'),
          partition,
        )
      expect([await isServed(''), await isServed('remote')]).toEqual([true, false])
    })

    test('a bad scheme, and a host made too late, say what to do', async () => {
      const make = (scheme: string) =>
        app.evaluate(({ createHost }, scheme) => void createHost({ assets: { scheme, root: '.' } }), scheme)
      for (const scheme of ['https', 'app://', 'App']) await expect(make(scheme)).rejects.toThrow('a name of your own')
      await expect(make('late')).rejects.toThrow('before whenReady')
    })
  })
}

test("other sites can't read the files unless they are listed, and can still send the window back", async () => {
  const root = mkdtempSync(join(tmpdir(), 'portbus-assets-'))
  writeFileSync(join(root, 'index.html'), '<!doctype html><title>home</title>')
  const servers = [0, 1, 2].map(() =>
    createServer((_, response) => response.setHeader('content-type', 'text/html').end()),
  )
  await Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening')))
  const [foreign, listed, granted] = servers.map((server) => `http://127.0.0.1:${server.address().port}`)
  const app = await launchFixtureApp<Scope>('assets', { env: { ROOT: root, LISTED: listed } })
  try {
    const read = async (name: string, url: string, origins?: string[]) => {
      await app.evaluate(({ open }, [name, url, origins]) => open(name, url, undefined, origins), [name, url, origins])
      const fetched = get(await app.window(name), 'app://local/index.html')
      return fetched.then(({ text }) => text.includes('home')).catch(() => false)
    }
    expect(await read('foreign', foreign)).toBe(false)
    expect([await read('listed', listed), await read('granted', granted, [granted])]).toEqual([true, true])

    const page = await app.window('foreign')
    expect((await get(page, 'app://local/', { accept: 'text/html' }).catch(() => ({ text: '' }))).text).not.toContain(
      'home',
    )
    await page.evaluate(() => location.assign('app://local/signed-in?code=1#top'))
    await expect(page).toHaveTitle('home')
    expect(page.url()).toBe('app://local/signed-in?code=1#top')
  } finally {
    await app.close()
    for (const server of servers) server.close()
    rmSync(root, { recursive: true })
  }
})
