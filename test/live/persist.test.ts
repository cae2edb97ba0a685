import { expect, test, vi } from 'vitest'
import * as z from 'zod'
import { contract, implement, method, type OwnedState, state } from '../../shared/index.js'
import type { TestHost } from '../../testing/index.js'
import { delivered, startedHost } from '../helpers/started-host.js'

const bank = contract('bank', {
  from: state(z.number()),
  to: state(z.number()),
  memo: state(z.object({ at: z.date() }).nullable(), { key: z.object({ a: z.number(), b: z.number() }) }),
  move: method(),
  note: method({ input: z.object({ a: z.number(), keep: z.boolean() }) }),
})

const bankService = implement(
  bank,
  ({ state }) => ({
    move() {
      state.from.set((amount) => amount - 1)
      state.to.set((amount) => amount + 1)
    },
    note: ({ a, keep }) =>
      keep ? state.memo.for({ a, b: 0 }).set({ at: new Date(a) }) : state.memo.for({ b: 0, a }).delete(),
  }),
  {
    state: {
      from: { initial: 100, persist: true },
      to: { initial: 0, persist: true },
      memo: { initial: null, persist: true },
    },
  },
)

/** Launches an app whose one state has this schema and these options. */
async function launch<S extends z.ZodType>(schema: S, options: object, earlier?: { disk: TestHost['disk'] }) {
  const host = await startedHost([], { disk: earlier?.disk })
  const prefs = contract('prefs', { all: state(schema as z.ZodType) })
  let own!: OwnedState<unknown>
  let atSetUp: unknown
  const setup = (service: { state: { all: OwnedState<unknown> } }) => {
    own = service.state.all
    atSetUp = own.value
    return {}
  }
  await host.register(implement(prefs, setup, { state: { all: options as never } }))
  return { host, disk: host.disk, own, atSetUp }
}

async function stored(schema: z.ZodType, value: unknown, persist: unknown = true) {
  const app = await launch(schema, { initial: value, persist })
  app.own.set(value)
  await app.host.stop()
  return app
}

test("a turn's changes are one commit, on disk before the reply, wherever the service runs next", async () => {
  const first = await startedHost([bankService])
  await first.use(bank).move()
  expect(first.disk.commits).toBe(1)
  await Promise.all(Array.from({ length: 50 }, () => first.use(bank).move()))
  expect(first.disk.commits).toBe(2)
  for (const [a, keep] of [
    [1, true],
    [2, true],
    [1, false],
  ] as const)
    await first.use(bank).note({ a, keep })

  const second = await startedHost([], { disk: first.disk })
  const worker = second.spawn((serve) => serve(bankService), { restart: { delayMs: 0 } })
  await worker.ready
  const api = second.use(bank)
  await api.move()
  second.crash(worker)
  await delivered()
  const values = [api.from, api.to, api.memo.for({ a: 1, b: 0 }), api.memo.for({ a: 2, b: 0 })]
  expect(await Promise.all(values.map((each) => each.get()))).toEqual([48, 52, null, { at: new Date(2) }])
})

test('each instance and each window has rows of its own', async () => {
  const host = await startedHost()
  for (const instance of ['a', 'b']) await host.spawn((serve) => serve(bankService), { instance }).ready
  await host.use(bank, { peer: 'a' }).move()
  await Promise.all([host.worker('a')?.stop(), host.worker('b')?.restart()])
  expect(await host.use(bank, { peer: 'b' }).to.get()).toBe(0)

  const next = await startedHost([], { disk: host.disk })
  let page = next.connect({ name: 'a', serve: [bank] })
  await page.register(bankService)
  for (let moves = 0; moves < 2; moves++) await next.use(bank).move()
  page = page.reload()
  await page.register(bankService)
  expect(await next.use(bank).to.get()).toBe(2)
})

test('a write that fails fails its call, and goes with the next', async () => {
  const host = await startedHost([bankService])
  host.disk.isFull = true
  await expect(host.use(bank).move()).rejects.toMatchObject({
    code: 'PERSIST_FAILED',
    message: expect.stringContaining('full'),
  })
  host.disk.isFull = false
  await host.use(bank).note({ a: 1, keep: true })
  const next = await startedHost([bankService], { disk: host.disk })
  expect(await next.use(bank).to.get()).toBe(1)
})

test("a new field comes from `initial`, and a record's removed key doesn't", async () => {
  const old = await stored(z.object({ size: z.number() }), { size: 20 })
  const wider = z.object({ size: z.number(), font: z.string() })
  expect((await launch(wider, { initial: { size: 12, font: 'serif' }, persist: true }, old)).atSetUp).toEqual({
    size: 20,
    font: 'serif',
  })
  const record = z.record(z.string(), z.number())
  expect((await launch(record, { initial: { gone: 1 }, persist: true }, old)).atSetUp).toEqual({ size: 20 })
})

test("migrate gets another version's value once, and one that doesn't fit", async () => {
  const old = await stored(z.string(), '12')
  const migrate = vi.fn(Number)
  for (let launches = 0; launches < 2; launches++) {
    const app = await launch(
      z.number(),
      { initial: 0, persist: { version: 2, migrate: (...given: [string]) => migrate(...given) } },
      old,
    )
    expect(app.atSetUp).toBe(12)
    await app.host.stop()
  }
  expect(migrate.mock.calls).toEqual([['12', 1]])
  const unfit = await launch(
    z.array(z.number()),
    { initial: [], persist: { version: 2, migrate: (value: number) => [value] } },
    old,
  )
  expect(unfit.atSetUp).toEqual([12])
})

test('without migrate, such a value fails the start by name and stays', async () => {
  const old = await stored(z.string(), 'kept', { version: 3 })
  const failing = () => Promise.reject(new Error('A slip'))
  await expect(launch(z.string(), { initial: '', persist: true }, old)).rejects.toThrow('prefs.all has version 3')
  await expect(launch(z.number(), { initial: 0, persist: { version: 3 } }, old)).rejects.toThrow(
    "prefs.all doesn't fit",
  )
  await expect(launch(z.number(), { initial: 0, persist: { migrate: failing } }, old)).rejects.toThrow('A slip')
  expect((await launch(z.string(), { initial: '', persist: { version: 3 } }, old)).atSetUp).toBe('kept')
})

test('a page reaches only the rows of what it serves, and only so many bytes of them', async () => {
  const host = await startedHost([bankService], { limits: { maxLiveBytes: 500 } })
  const own = contract('own', { text: state(z.string()), put: method({ input: z.string() }) })
  const page = host.connect({ call: [bank], serve: [own] })
  await page.register(
    implement(own, ({ state }) => ({ put: state.text.set }), { state: { text: { initial: '', persist: true } } }),
  )
  await expect(page.endpoint.uplink.ask('readStore', { address: 'bank:0', member: 'to' })).rejects.toMatchObject({
    code: 'FORBIDDEN',
  })
  await expect(host.use(own).put('x'.repeat(600))).rejects.toThrow('limits.maxLiveBytes')
  await host.use(own).put('short')
})

test("host.run doesn't write over the values of a service that is up", async () => {
  const host = await startedHost([bankService])
  await expect(host.run((serve) => serve(bankService), 'bank.move')).rejects.toThrow('served elsewhere')
  expect(host.disk.commits).toBe(0)
})

test("a reply also waits for what the service's interceptor has changed", async () => {
  const audited = contract('audited', { calls: state(z.number()), go: method() })
  let calls!: OwnedState<number>
  const setup = ({ state }) => {
    calls = state.calls
    return { go() {} }
  }
  const count = (_call, next) => next().finally(() => calls.set((total) => total + 1))
  const service = implement(audited, setup, { intercept: [count], state: { calls: { initial: 0, persist: true } } })
  const host = await startedHost([service])
  await host.use(audited).go()
  host.disk.isFull = true
  await expect(host.use(audited).go()).rejects.toMatchObject({ code: 'PERSIST_FAILED' })
  host.disk.isFull = false
})
