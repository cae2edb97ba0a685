import { expect, test } from 'vitest'
import * as z from 'zod'
import { contract, implement, liveQuery, method, stream } from '../../shared/index.js'
import { newHost, pass, track, withFakeTime } from '../helpers/workers.js'

withFakeTime()

const context = z.object({ user: z.string() })
const Rows = z.array(z.string())
const db = contract('db', { rows: liveQuery({ output: Rows }), add: method() }, { context })
const views = contract(
  'views',
  {
    quick: liveQuery({ output: Rows }),
    slow: liveQuery({ output: Rows }),
    follow: stream({ item: z.never() }),
    peek: method({ output: Rows.optional() }),
  },
  { context },
)

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms))

/** A database in a worker. A test sets how long its checks and its query take. */
async function world() {
  const host = newHost()
  const delays = { authorize: 0, query: 0, slowView: 0 }
  const after = <T>(ms: number, value: T) => (ms > 0 ? sleep(ms).then(() => value) : value)
  const dbService = implement(
    db,
    { rows: (_, call) => after(delays.query, [`${call.context.user}'s`]), add: () => sleep(5000).then(() => {}) },
    { authorize: (call) => after(delays.authorize, call.context.user !== 'eve') },
  )
  const worker = host.spawn((serve) => serve(dbService), { serves: [db], restart: { delayMs: 1000 } })
  const viewService = implement(
    views,
    {
      quick: (_, call) => call.use(db).rows.get(),
      slow: (_, call) => call.use(db).rows.get(),
      async *follow(_, call) {
        call.use(db).rows.subscribe(() => {}, { onError: () => {} })
        await new Promise((resolve) => call.signal.addEventListener('abort', resolve))
        yield* []
      },
      peek: (_, call) => call.use(db).rows.value,
    },
    { authorize: ({ method }) => after(method === 'slow' ? delays.slowView : 0, true) },
  )
  host.spawn((serve) => serve(viewService), { serves: [views] })
  await host.start()
  const page = host.connect({ call: [db, views], context: { user: 'ada' } })
  const signIn = async (user: string, ms = 0) => {
    const applied = track(page.setContext({ user }))
    await pass(ms)
    expect(applied.state).toBe('ok')
  }
  return { host, worker, page, delays, signIn }
}

test("a mirror that has found a new owner, and is yet to be admitted, drops the last user's value", async () => {
  const { host, worker, page, delays, signIn } = await world()
  const { rows } = page.use(db)
  rows.subscribe(() => {})
  await pass()
  delays.authorize = 5000
  host.crash(worker)
  await pass(1500)
  expect([rows.status, rows.value]).toEqual(['reconnecting', ["ada's"]])
  await signIn('bob')
  expect([rows.status, rows.value]).toEqual(['loading', undefined])
  await pass(10_000)
  expect(rows.value).toEqual(["bob's"])
})

test('a guess that was made while the mirror loaded goes with its user, and holds up nothing for the next', async () => {
  const { page, delays, signIn } = await world()
  const { rows, add } = page.use(db)
  const seen: unknown[] = []
  delays.query = 100
  rows.subscribe((value) => seen.push(value))
  await pass()
  track(add(undefined, { optimistic: (set) => set(rows, (list) => [...list, "ada's draft"]) }))
  await pass()
  await signIn('bob')
  await pass(200)
  expect(seen).toEqual([["bob's"]])
})

test("a query that runs again isn't given the last user's rows by a service that has yet to authorize the change", async () => {
  const { page, delays, signIn } = await world()
  const { quick, slow } = page.use(views)
  const seen: unknown[] = []
  quick.subscribe((value) => seen.push(value))
  slow.subscribe(() => {})
  await pass()
  Object.assign(delays, { authorize: 50, slowView: 50, query: 1000 })
  await signIn('bob', 100)
  expect(quick.value).toBeUndefined()
  await pass(2000)
  expect(seen).toEqual([["ada's"], undefined, ["bob's"]])
})

test("a handler's mirror drops the last user's value while its owner is away", async () => {
  const { host, worker, page, signIn } = await world()
  const { follow, peek } = page.use(views)
  track(follow()[Symbol.asyncIterator]().next())
  await pass()
  host.crash(worker)
  await pass()
  expect(await peek()).toEqual(["ada's"])
  await signIn('bob')
  expect(await peek()).toBeUndefined()
  await pass(2000)
  expect(await peek()).toEqual(["bob's"])
})

test("a handler's mirror that was refused is tried again at the next change", async () => {
  const { page, signIn } = await world()
  const { follow, peek } = page.use(views)
  track(follow()[Symbol.asyncIterator]().next())
  await pass()
  await signIn('eve')
  expect(await peek()).toBeUndefined()
  await signIn('bob')
  expect(await peek()).toEqual(["bob's"])
})

test.each([
  ['is detached', (page) => page.detach()],
  ['loses the grant', (page) => page.update({ call: [views] })],
])('a mirror whose owner is away drops its value when the window %s', async (_name, revoke) => {
  const { host, worker, page } = await world()
  const { rows } = page.use(db)
  rows.subscribe(() => {}, { onError: () => {} })
  await pass()
  await Promise.all([worker.stop(), pass(100)])
  expect(rows.value).toEqual(["ada's"])
  track(revoke(page))
  await pass()
  expect([rows.value, rows.error?.code, host.stats().pending]).toEqual([undefined, 'FORBIDDEN', 0])
})
