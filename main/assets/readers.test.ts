import { expect, test } from 'vitest'
import { needsCors, restrictReaders } from './readers.js'

const respond = restrictReaders(
  async () => new Response('the file'),
  (origin) => ['app://local', 'https://listed.test'].includes(origin),
)

async function ask(fields, headers = {}) {
  const response = await respond({ referrer: '', headers: new Headers(headers), ...fields })
  return [response.status, await response.text(), response.headers.get('access-control-allow-origin')]
}

test("the browser's own requests, the app's pages and listed origins get the file", async () => {
  expect(await ask({})).toEqual([200, 'the file', null])
  expect(await ask({ referrer: 'about:client' })).toEqual([200, 'the file', null])
  expect(await ask({ initiatorOrigin: 'app://local' })).toEqual([200, 'the file', 'app://local'])
  expect(await ask({}, { origin: 'https://listed.test' })).toEqual([200, 'the file', 'https://listed.test'])
})

test('another origin is refused, however it is known', async () => {
  const refused = [403, expect.stringContaining('assets.origins'), null]
  expect(await ask({ initiatorOrigin: 'https://other.test', referrer: 'https://listed.test/' })).toEqual(refused)
  expect(await ask({}, { origin: 'https://other.test' })).toEqual(refused)
  expect(await ask({ referrer: 'https://other.test/page' })).toEqual(refused)
  expect(await ask({ initiatorOrigin: 'null' }, { accept: 'text/html' })).toEqual(refused)
})

test('what looks like a navigation from another origin gets a page that reloads, and no file', async () => {
  const answer = await ask({ initiatorOrigin: 'https://other.test' }, { accept: 'text/html' })
  expect(answer).toEqual([200, expect.stringContaining('location.reload()'), null])
})

test('the scheme is opened to other origins only where one needs it, or the handler knows who asks', () => {
  expect(needsCors('41.4.0', [])).toBe(false)
  expect(needsCors('41.4.0', ['https://listed.test'])).toBe(true)
  expect(needsCors('45.0.0', [])).toBe(true)
})
