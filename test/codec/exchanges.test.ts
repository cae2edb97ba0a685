import { expect, test, vi } from 'vitest'
import * as z from 'zod'
import { contract, implement, method } from '../../shared/index.js'
import { startedHost } from '../helpers/started-host.js'

const rowsOf = (more = {}) => Array.from({ length: 200 }, (_, id) => ({ id, title: `Row ${id}`, ...more }))
const Row = z.object({ id: z.number(), title: z.string() })
const notesOf = (Each) => contract('notes', { echo: method({ input: z.array(Each), output: z.array(Each) }) })

async function setUp(Each, echo = (rows) => rows) {
  const host = await startedHost([implement(notesOf(Each), { echo })])
  return { host, page: host.connect({ call: ['notes.*'] }) }
}

test('a caller with another version of the contract, or none, reads what the service sent', async () => {
  const { page } = await setUp(z.object({ title: z.string(), done: z.boolean().default(false), id: z.number() }))
  const expected = JSON.stringify(rowsOf().map(({ id, title }) => ({ title, done: false, id })))
  expect(JSON.stringify(await page.use(notesOf(Row)).echo(rowsOf()))).toBe(expected)
  expect(JSON.stringify(await page.invoke('notes.echo', rowsOf()))).toBe(expected)
})

test("a field that the caller's contract lacks still reaches a service that declares it", async () => {
  const { page } = await setUp(Row.extend({ done: z.boolean() }))
  expect(await page.use(notesOf(Row)).echo(rowsOf({ done: true }))).toEqual(rowsOf({ done: true }))
})

test('an interceptor sees large params as they came, and a result that it can change', async () => {
  const { host, page } = await setUp(Row)
  host.intercept(async ({ params }, next) => [params[0], ...(await next()).slice(0, 150)])
  const result = await page.invoke('notes.echo', rowsOf({ extra: 1 }))
  expect(result).toEqual([rowsOf({ extra: 1 })[0], ...rowsOf().slice(0, 150)])
})

test('a refinement runs once for each row, also when a later row is refused', async () => {
  const isShort = vi.fn((title) => title.length < 10)
  const { page } = await setUp(Row.extend({ title: z.string().refine(isShort) }))
  await expect(page.invoke('notes.echo', [...rowsOf(), { id: 'x', title: '' }])).rejects.toMatchObject({
    code: 'BAD_PARAMS',
    data: { issues: [{ path: [200, 'id'] }] },
  })
  expect(isShort).toHaveBeenCalledTimes(201)
})

test('what cannot cross is named by its path in the result', async () => {
  const { page } = await setUp(Row.extend({ meta: z.unknown().optional() }), (rows) => [
    ...rows,
    { id: 0, title: '', meta: { onClick() {} } },
  ])
  await expect(page.invoke('notes.echo', rowsOf())).rejects.toMatchObject({
    code: 'UNSENDABLE',
    data: { path: 'result[200].meta.onClick' },
  })
})

test('no code is generated', async () => {
  const { page } = await setUp(Row)
  // zod generates its own, at its first use.
  await page.invoke('notes.echo', rowsOf().slice(0, 1))
  const generate = vi.spyOn(globalThis, 'Function')
  expect(await page.invoke('notes.echo', rowsOf())).toEqual(rowsOf())
  expect(generate).not.toHaveBeenCalled()
  generate.mockRestore()
})
