import { expect, test } from 'vitest'
import { Uri } from './uri.js'

test('parses every part, with scheme and host in lower case', () => {
  const href = 'Device://Home.Lights:80/Living%20Room/a%2Fb/?on=1&tag=a&tag=b+c&eq=x=y&bare#ignored'
  expect({ ...new Uri(href) }).toEqual({
    href,
    scheme: 'device',
    host: 'home.lights',
    port: 80,
    path: '/Living Room/a/b/',
    segments: ['Living Room', 'a/b'],
    query: { on: '1', tag: ['a', 'b c'], eq: 'x=y', bare: '' },
  })
  expect(String(new Uri(href))).toBe(href)
})

test("keeps a scheme's default port, and has port 0 and path / where none is given", () => {
  expect(new Uri('http://a:80').port).toBe(80)
  expect(new Uri('bus://notes')).toMatchObject({ port: 0, path: '/', segments: [], query: {} })
})

test('decodes once, and keeps a plus in the path', () => {
  expect(new Uri('a://b:1/%2541+?q=%2B')).toMatchObject({ path: '/%41+', query: { q: '+' } })
})

test('takes __proto__ in a query as a key', () => {
  const { query } = new Uri('a://b:1?__proto__=x&__proto__=y')
  expect(Object.entries(query)).toEqual([['__proto__', ['x', 'y']]])
})

test.each([
  ['lights/1', 'is malformed'],
  ['://a:1', 'is malformed'],
  [undefined, 'is malformed'],
  ['a://:1/', 'The host "" is not valid'],
  ['a://user@b:1', 'is not valid'],
  ['a://b:65536', 'out of range'],
  ['a://b:-1', 'out of range'],
  ['a://b:1e3', 'out of range'],
  ['a://b:1/100%', 'bad percent-escape in "/100%"'],
  ['a://b:1?q=%E0%A4', 'bad percent-escape'],
])('%o is refused', (href, cause) => {
  expect(() => new Uri(href)).toThrow(
    expect.objectContaining({ code: 'BAD_PARAMS', message: expect.stringContaining(cause) }),
  )
})
