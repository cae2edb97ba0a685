import { expect, test } from 'vitest'
import * as z from 'zod'
import { contract, event, implement, method } from '../../shared/index.js'
import { jobs, jobsService, newHost, pass, track, withFakeTime } from '../../test/helpers/workers.js'

withFakeTime()

const db = contract('db', { path: method({ output: z.string() }), touch: method(), touched: event(z.string()) })
const index = contract('index', { path: method({ output: z.string() }) })

function entry(serve) {
  const peer = serve(
    implement(db, ({ emit }) => ({ path: () => peer.args.path, touch: () => emit.touched(peer.args.path) })),
    implement(index, ({ use }) => ({ path: () => use(db).path() }), { needs: [db] }),
  )
}

async function withInstances(options = {}) {
  const host = newHost()
  const open = (path) => host.spawn(entry, { serves: [db, index], instance: `db-${path}`, args: { path }, ...options })
  const [a, b] = [open('a'), open('b')]
  await host.start()
  const page = host.connect({ call: [db, index] })
  return { host, page, a, b, open }
}

test.each([{}, { size: 2 }, { lazy: true }])('callers pick an instance by name, with %o', async (options) => {
  const { host, page } = await withInstances(options)
  for (const peer of [host, page]) {
    expect(await peer.use(db, { peer: 'db-b' }).path()).toBe('b')
    expect(await Promise.all((await peer.useAll(db)).map((each) => each.path()))).toEqual(['a', 'b'])
    await expect(peer.use(db).path()).rejects.toMatchObject({ code: 'AMBIGUOUS', data: { peers: ['db-a', 'db-b'] } })
    await expect(peer.use(db, { peer: 'db-c' }).path()).rejects.toMatchObject({ code: 'METHOD_NOT_FOUND' })
  }
})

test.each([{}, { size: 2 }])('a service reaches its neighbour in its own instance, with %o', async (options) => {
  const { page } = await withInstances(options)
  expect(await Promise.all((await page.useAll(index)).map((each) => each.path()))).toEqual(['a', 'b'])
})

test('a call wakes only the instance that it names, and events stay with theirs', async () => {
  const { page, a, b } = await withInstances({ lazy: true })
  const heard = []
  await page.use(db, { peer: 'db-a' }).touched.subscribe((path) => heard.push(path)).ready
  expect([a.stats().state, b.stats().state]).toEqual(['running', 'asleep'])
  await page.use(db, { peer: 'db-b' }).touch()
  await page.use(db, { peer: 'db-a' }).touch()
  expect(heard).toEqual(['a'])
})

test('a stopped instance says so, gives its name up, and leaves the others healthy', async () => {
  const { host, page, a, b, open } = await withInstances()
  expect([host.worker('db-a'), host.worker('db-z'), host.worker('main')]).toEqual([a, undefined, undefined])
  await a.stop()
  expect(host.worker('db-a')).toBeUndefined()
  expect(await page.use(db).path()).toBe('b')
  await open('c').ready
  await expect(page.use(db, { peer: 'db-a' }).path()).rejects.toThrow('"db-a" has stopped')
  expect((await host.health()).status).toBe('healthy')
  const again = open('a')
  expect(await page.use(db, { peer: 'db-a' }).path()).toBe('a')
  expect(host.worker('db-a')).toBe(again)
  host.crash(b)
  await pass(200)
  expect(await page.use(db, { peer: 'db-b' }).path()).toBe('b')
})

test('an instance for each of many documents leaves a bounded record', async () => {
  const { host, open } = await withInstances()
  for (let n = 0; n < 100; n++) {
    const worker = open(String(n))
    await worker.ready
    await worker.stop()
  }
  expect(host.workers.all.length).toBeLessThan(70)
})

test('calls in the queue of the only instance stay there when a second one comes', async () => {
  const host = newHost()
  const { service, finish } = jobsService()
  const open = (instance) => host.spawn((serve) => serve(service), { serves: [jobs], instance, size: 1 })
  open('one')
  await host.start()
  const api = host.connect({ call: [jobs] }).use(jobs)
  const calls = ['a', 'b', 'c'].map((name) => track(api.hold(name)))
  await pass()
  await open('two').ready
  await pass()
  for (const name of ['a', 'b', 'c']) await finish(name)
  expect(calls.map(({ state }) => state)).toEqual(['ok', 'ok', 'ok'])
  expect(new Set(calls.map(({ value }) => value)).size).toBe(1)
})

test('only instances share a contract, and each has a name of its own', async () => {
  const { host, open } = await withInstances()
  expect(() => open('a')).toThrow(/belongs to another peer/)
  expect(() => host.spawn(entry, { serves: [db] })).toThrow(/already served by "db-a".*`instance`/)
  await expect(host.register(implement(index, { path: () => '' }))).rejects.toMatchObject({ code: 'CONFLICT' })
  expect(() => host.spawn(entry, { instance: 'x', name: 'y' })).toThrow(/Leave `name` out/)
  expect(() => host.spawn(entry, { instance: 'a/b' })).toThrow(/can't be a peer's name/)
})
