import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { beforeEach, expect, test } from 'vitest'
import { tempFolder } from '../../test/helpers/temp-folder.js'
import { createResponder } from './responder.js'

let root: string
const get = (path: string, init?: RequestInit, options = {}) =>
  createResponder({ root, ...options })(new Request(`app://local${path}`, init))
const text = async (path: string, init?: RequestInit) => (await get(path, init)).text()

function put(name: string, content: string | Uint8Array = name) {
  mkdirSync(dirname(join(root, name)), { recursive: true })
  writeFileSync(join(root, name), content)
}

beforeEach(() => {
  root = join(tempFolder(), 'pages')
  put('index.html')
  put('digits.txt', '0123456789')
  put('../pages-private/secret.txt')
})

test.each([
  ['a.html', 'text/html; charset=utf-8'],
  ['a.mjs', 'text/javascript; charset=utf-8'],
  ['a.CSS', 'text/css; charset=utf-8'],
  ['a.wasm', 'application/wasm'],
  ['a.svg', 'image/svg+xml'],
  ['a.ico', 'image/x-icon'],
  ['a.m4v', 'video/x-m4v'],
  ['a.MKV', 'video/x-matroska'],
  ['a.avi', 'video/x-msvideo'],
  ['a.constructor', 'application/octet-stream'],
  ['html', 'application/octet-stream'],
])('%s is %s', async (name, type) => {
  put(name)
  expect((await get(`/${name}`)).headers.get('content-type')).toBe(type)
})

test.each(['a b.txt', 'résumé.txt', '日本語/😀.txt', 'a#b.txt', '100%.txt', '%41.txt', 'a+b.txt', '..a.txt'])(
  'serves %s by its encoded name',
  async (name) => {
    put(name)
    expect(await text(`/${name.split('/').map(encodeURIComponent).join('/')}?v=1#top`)).toBe(name)
  },
)

test('a % that starts no escape is part of the name', async () => {
  put('100% é.txt')
  expect(await text('/100% é.txt')).toBe('100% é.txt')
})

test.each([
  ['bytes=2-4', 206, '234', 'bytes 2-4/10'],
  ['bytes=7-', 206, '789', 'bytes 7-9/10'],
  ['bytes=-2', 206, '89', 'bytes 8-9/10'],
  ['bytes=-50', 206, '0123456789', 'bytes 0-9/10'],
  ['bytes=8-99', 206, '89', 'bytes 8-9/10'],
  ['bytes=0-0', 206, '0', 'bytes 0-0/10'],
  ['bytes=10-', 416, '', 'bytes */10'],
  ['bytes=-0', 416, '', 'bytes */10'],
  ['bytes=5-2', 200, '0123456789', null],
  ['bytes=0-1,4-5', 200, '0123456789', null],
  ['lines=1-2', 200, '0123456789', null],
])('the range %s gives %i', async (range, status, body, contentRange) => {
  const response = await get('/digits.txt', { headers: { range } })
  expect([response.status, await response.text(), response.headers.get('content-range')]).toEqual([
    status,
    body,
    contentRange,
  ])
})

test('a route gets the fallback, and a missing file gets 404', async () => {
  expect(await text('/notes/7')).toBe('index.html')
  expect(await text('/users/ada.l', { headers: { accept: 'text/html,*/*' } })).toBe('index.html')
  expect((await get('/missing.js')).status).toBe(404)
  expect((await get('/notes/7', {}, { fallback: false })).status).toBe(404)
})

test("a folder's index is at the folder's path, with a slash", async () => {
  put('help/index.html')
  expect(await text('/')).toBe('index.html')
  expect(await text('/help/')).toBe('help/index.html')
  expect((await get('/help?q=1')).headers.get('location')).toBe('app://local/help/?q=1')
})

test.each([
  '/../pages-private/secret.txt',
  '/%2e%2e/pages-private/secret.txt',
  '/..%2fpages-private%2fsecret.txt',
  '/..%5cpages-private%5csecret.txt',
  '/%252e%252e/pages-private/secret.txt',
  '/digits.txt%00.png',
  '/out/secret.txt',
])('%s stays in the root', async (path) => {
  symlinkSync(join(root, '../pages-private'), join(root, 'out'), 'junction')
  expect([403, 404]).toContain((await get(path)).status)
})

test('HEAD has no body, other methods are refused, and headers are added to everything', async () => {
  const head = await get('/digits.txt', { method: 'HEAD' })
  expect([head.headers.get('content-length'), await head.text()]).toEqual(['10', ''])
  const put = await get('/digits.txt', { method: 'PUT' }, { headers: { 'X-Frame-Options': 'DENY' } })
  expect([put.status, put.headers.get('x-frame-options')]).toEqual([405, 'DENY'])
})
