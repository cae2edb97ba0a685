import { expect, test } from 'vitest'
import * as z from 'zod'
import { contract, method } from '../../shared/index.js'
import { startedHost } from '../../test/helpers/started-host.js'
import { mock } from '../../testing/index.js'

const context = z.object({ user: z.string(), token: z.string().meta({ secret: true }) })
const [inMain, inWorker, inPage] = ['inMain', 'inWorker', 'inPage'].map((name) =>
  contract(name, { go: method({ description: 'Goes.' }), stop: method() }, { context }),
)

async function world() {
  const host = await startedHost([mock(inMain, { go() {} })])
  await host.spawn((serve) => serve(mock(inWorker, { go() {} })), { serves: [inWorker] }).ready
  await host.connect({ serve: [inPage] }).register(mock(inPage, { go() {} }))
  return { host, page: host.connect({ call: ['*'], context: { user: 'ada', token: 't-1', other: 'o-1' } }) }
}

test("a record names a context's fields, and only a listener that asks sees their values", async () => {
  const { host, page } = await world()
  const [plain, asking] = [[], []]
  const tracings = [
    host.trace((record) => plain.push(record), { payloads: true }),
    host.trace((record) => asking.push(record), { contexts: true }),
  ]
  await Promise.all(tracings.map(({ ready }) => ready))
  for (const target of [inMain, inWorker, inPage]) await page.use(target).go()
  await tracings[0].flush()
  expect(plain.map((record) => record.context)).toEqual(Array(3).fill({ user: '[secret]', token: '[secret]' }))
  expect(asking.map((record) => record.context)).toEqual(Array(3).fill({ user: 'ada', token: '[secret]' }))
  expect(JSON.stringify(plain)).not.toMatch(/ada|t-1|o-1/)
})

test('discovery gives the descriptions of the members that a peer may use', async () => {
  const { host } = await world()
  const { services } = await host.connect({ call: [inMain.stop, inWorker, inPage] }).discover()
  expect(services.map(({ descriptions }) => descriptions)).toEqual([undefined, { go: 'Goes.' }, { go: 'Goes.' }])
})
