import { expect, test } from 'vitest'
import { z } from 'zod'
import { route, routes } from './routes.js'
import { Uri } from './uri.js'

const ask = async (handler, verb, path, payload) => handler({ verb, uri: new Uri(`x://home:1${path}`), payload }, {})

const KEYS = ['get /', 'get /a', 'get /a/b', 'get /a/:x', '* /a/:x', 'get /:y/b', 'get /a/*', '* /*']

test.each([
  ['get', '/', 'get /'],
  ['get', '/a', 'get /a'],
  ['get', '/a/b/', 'get /a/b'],
  ['get', '/a/c', 'get /a/:x'],
  ['put', '/a/b', '* /a/:x'],
  ['get', '/c/b', 'get /:y/b'],
  ['get', '/a/b/c', 'get /a/*'],
  ['put', '/z', '* /*'],
])('%s %s goes to "%s", whatever the order', async (verb, path, winner) => {
  for (const keys of [KEYS, KEYS.toReversed()]) {
    expect(await ask(routes(Object.fromEntries(keys.map((key) => [key, () => key]))), verb, path)).toBe(winner)
  }
})

test('params, wildcards and the query are decoded', async () => {
  const echo = ({ params, query }) => ({ ...params, ...query })
  const handler = routes({ 'get /rooms/:room/*': echo, 'get /files/*path': echo, 'get /café': echo })
  expect(await ask(handler, 'get', '/rooms/a%2Fb/c%20d/e?q=%26')).toEqual({ room: 'a/b', '*': 'c d/e', q: '&' })
  expect(await ask(handler, 'get', '/files')).toEqual({ path: '' })
  expect(await ask(handler, 'get', '/caf%C3%A9')).toEqual({})
})

test('no match names the route, and the verbs that the path takes', async () => {
  await expect(ask(routes({ 'get /a': () => 1 }), 'put', '/a')).rejects.toMatchObject({
    code: 'METHOD_NOT_FOUND',
    message: 'home:1 has no route for "put /a". That path takes: get.',
  })
})

test('schemas parse each part, sync or async, and name the field that they refuse', async () => {
  const handler = routes({
    'put /:id': route({
      params: z.object({ id: z.coerce.number().refine(async (id) => id > 0) }),
      query: z.object({ fade: z.stringbool().default(false) }),
      payload: z.object({ level: z.number() }),
      output: z.object({ id: z.number().max(9), fade: z.boolean() }),
      handle: ({ params, query, payload }) => ({ ...params, ...query, ...payload }),
    }),
  })
  expect(await ask(handler, 'put', '/7?fade=yes', { level: 1 })).toEqual({ id: 7, fade: true })
  await expect(ask(handler, 'put', '/0', 'both are bad')).rejects.toThrow('params.id')
  await expect(ask(handler, 'put', '/1?fade=x', { level: 1 })).rejects.toThrow('query.fade')
  await expect(ask(handler, 'put', '/1', {})).rejects.toThrow('payload.level')
  await expect(ask(handler, 'put', '/10', { level: 1 })).rejects.toMatchObject({ code: 'BAD_RESULT' })
})

test.each([
  [{ '/a': () => 1 }, 'is malformed'],
  [{ 'get /a?q': () => 1 }, 'is malformed'],
  [{ 'get /*/a': () => 1 }, 'not its last part'],
  [{ 'get /:id/:id': () => 1 }, 'a name of its own'],
  [{ 'get /a': {} }, 'needs a function'],
  [{ 'get /:a': () => 1, 'get /:b/': () => 2 }, 'match the same packets'],
])('the table %o is refused', (table, cause) => {
  expect(() => routes(table)).toThrow(cause)
})
