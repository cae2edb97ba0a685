import { expect, test } from 'vitest'
import { Feed } from './feed.js'
import { payloadText } from './payload-text.js'

const record = (id, outcome = 'ok', params?) => ({ id, outcome, params, name: 'a.b', caller: { name: 'editor' } })
const map = { peers: [], links: [] }

test('an ended exchange replaces an open one, and never another that has ended', async () => {
  const feed = new Feed()
  for (const outcome of ['pending', 'ok', 'error']) feed.add(record('1', outcome))
  expect((await feed.next(false)).rows.map(({ outcome }) => outcome)).toEqual(['ok', 'error'])
})

test.each([
  ['rows', 30_010, undefined, 30_000],
  ['characters', 20, 'a'.repeat(1_000_000), 16],
])('counts what a slow page misses, past the limit on %s', async (_name, count, params, kept) => {
  const feed = new Feed()
  for (let id = 0; id < count; id++) feed.add(record(String(id), 'ok', params))
  const { rows, dropped } = await feed.next(false)
  expect([rows.length, dropped]).toEqual([kept, count - kept])
})

test('a reloaded page gets the map, and the request that it left behind gets nothing', async () => {
  const feed = new Feed()
  feed.setMap(map)
  await feed.next(true)
  const [stale, first] = [feed.next(false), feed.next(true)]
  feed.add(record('1'))
  expect([await stale, (await first).map]).toEqual([{ rows: [], dropped: 0 }, map])
  expect((await feed.next(false)).rows).toHaveLength(1)
})

test.each([
  [{ a: 1n, 'b c': [null, undefined] }, '{ a: 1n, "b c": [null, undefined] }'],
  [new Map([['a', new Set([1])]]), 'Map { "a" => Set [1] }'],
  [[new Date(0)], '[Date(1970-01-01T00:00:00.000Z)]'],
  [new Uint8Array([1, 255]), 'Uint8Array <01 ff>'],
  [{ text: `${'a'.repeat(40)}\n`, key: '[secret]' }, `{\n  text: "${'a'.repeat(40)}\\n",\n  key: [secret]\n}`],
])('writes %o as text', (value, text) => {
  expect(payloadText(value)).toBe(text)
})
