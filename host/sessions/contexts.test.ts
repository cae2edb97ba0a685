import * as v from 'valibot'
import { expect, test, vi } from 'vitest'
import * as z from 'zod'
import { deferred } from '../../shared/base/async.js'
import { type Client, contract, event, fromCallback, implement, method, stream, typed } from '../../shared/index.js'
import type { WorkerPeer } from '../../shared/peer/worker/worker-peer.js'
import { CALL } from '../../shared/protocol/frames.js'
import { RawPage } from '../../test/faults/raw-page.js'
import { delivered, never, startedHost } from '../../test/helpers/started-host.js'
import { mock } from '../../testing/index.js'

const User = z.object({ user: z.string() })
const members = {
  who: method({ output: typed<unknown>() }),
  wait: method(),
  items: stream({ item: z.string() }),
  changed: event(z.string()),
}
const [notes, db, disk] = ['notes', 'db', 'disk'].map((name) => contract(name, members, { context: User }))
const who = (_, call) => call.context
const quiet = { onError() {} }

/** Every message that crosses a port of this host from now on, as text. */
function tap(host, to: string) {
  const texts: string[] = []
  const { createChannel } = host.platform
  const spy = vi.spyOn(Object.getPrototypeOf(createChannel('a', 'b')[0]), 'postMessage')
  return () => {
    for (const [message] of spy.mock.calls)
      texts.push(JSON.stringify(message, (_, v) => (v instanceof Map ? [...v] : v)))
    spy.mockRestore()
    return texts.filter((text) => text.includes(to))
  }
}

test('a context outlives a reload and an update, and later changes to the object that it came from', async () => {
  const host = await startedHost([mock(notes, { who })])
  const context = { user: 'ada' }
  let page = host.connect({ call: [notes], context })
  context.user = 'eve'
  await page.update({ call: [notes.who], context: { user: 'bob' } })
  page = page.reload()
  expect(await page.use(notes).who()).toEqual({ user: 'ada' })
  await expect(page.use(notes).wait()).rejects.toMatchObject({ data: { missing: { call: ['notes.wait'] } } })
})

test("a handler can't change the context of later calls", async () => {
  const host = await startedHost([mock(notes, { who: (_, call) => Object.assign(call.context, { user: 'eve' }) })])
  await expect(
    host
      .connect({ call: [notes], context: { user: 'ada' } })
      .use(notes)
      .who(),
  ).rejects.toThrow(/read only/)
})

test('a schema that runs code is asked at each call, so a session can expire', async () => {
  let isValid = true
  const timed = contract('timed', members, { context: User.refine(async () => isValid) })
  const host = await startedHost([mock(timed, { who })])
  const api = host.connect({ call: [timed], context: { user: 'ada' } }).use(timed)
  expect(await api.who()).toEqual({ user: 'ada' })
  isValid = false
  await expect(api.who()).rejects.toMatchObject({ code: 'FORBIDDEN' })
})

test("a refusal doesn't quote the context, whichever library checks it", async () => {
  const foreign = contract('foreign', members, { context: v.object({ level: v.number() }) })
  const host = await startedHost([mock(foreign, { who })])
  const page = host.connect({ call: [foreign], context: { level: 'hunter2' } })
  const error = await page
    .use(foreign)
    .who()
    .catch((caught) => caught)
  expect(error.message).toContain('context.level')
  expect(JSON.stringify([error.message, error.data, error.cause])).not.toContain('hunter2')
})

test("a context that can't cross is refused at once, and the old one stays", async () => {
  const host = await startedHost([mock(notes, { who })])
  const page = host.connect({ call: [notes], context: { user: 'ada' } })
  expect(() => page.setContext({ user: 'bob', check() {} })).toThrow(/context\.check/)
  expect(() => host.use(notes, { context: { user: Symbol() } })).toThrow(/context\.user/)
  expect(await page.use(notes).who()).toEqual({ user: 'ada' })
})

test('the checks run in the order that the docs give', async () => {
  const order: string[] = []
  const step = (name) => (value) => order.push(name) && value
  const around = (name) => (_call, next) => order.push(name) && next()
  const ordered = contract(
    'ordered',
    { go: method({ input: z.any().transform(step('params')) }) },
    { context: User.transform(step('context')) },
  )
  const service = implement(
    ordered,
    { go: step('handler') },
    { intercept: [around('first'), around('second')], authorize: () => step('authorize')(true) },
  )
  const host = await startedHost([service])
  host.intercept(around('peer'))
  await host
    .connect({ call: [ordered], context: { user: 'ada' } })
    .use(ordered)
    .go(1)
  expect(order).toEqual(['peer', 'context', 'first', 'second', 'params', 'authorize', 'handler'])
})

test('a service without a contract takes authorize too', async () => {
  const host = await startedHost([{ namespace: 'plain', handle: () => 'ran', authorize: ({ params }) => params === 1 }])
  expect(await host.invoke('plain.go', 1)).toBe('ran')
  await expect(host.invoke('plain.go', 2)).rejects.toMatchObject({ code: 'FORBIDDEN' })
})

test('malformed options name the fix', async () => {
  const host = await startedHost()
  await expect(host.register(mock(notes, {}, { authorize: true }))).rejects.toThrow(/must be a function/)
  await expect(host.register(mock(notes, {}, { intercept: () => {} }))).rejects.toThrow(/array of functions/)
  expect(() => contract('bad', {}, { context: { user: z.string() } })).toThrow(/`context` of the contract "bad"/)
  expect(() => host.connect({ call: [method()] })).toThrow(/like `notes.get`/)
})

test('a page that serves gets only the declared fields, and the rest never reaches its process', async () => {
  const host = await startedHost()
  const seen = []
  const server = host.connect({ serve: [notes], context: { user: 'own', token: 'secret-own' } })
  // The page's own copy of the contract asks for everything.
  await server.register(
    mock(contract('notes', members, { context: z.any() }), { who: (_, call) => seen.push(call.context) }),
  )
  const read = tap(host, 'secret')
  const caller = host.connect({ call: [notes], context: { user: 'ada', token: 'secret-ada' } })
  await caller.use(notes).who()
  await caller.setContext({ user: 'bob', token: 'secret-bob' })
  await caller.use(notes).who()
  await host.use(notes, { context: { user: 'cy', token: 'secret-cy' } }).who()
  await server.use(notes).who()
  expect(seen).toEqual([{ user: 'ada' }, { user: 'bob' }, { user: 'cy' }, { user: 'own' }])
  expect(read()).toEqual([])
})

test('a page that is granted a name and no contract gets no context, until an update gives it one', async () => {
  const host = await startedHost()
  const server = host.connect({ serve: ['notes'] })
  await server.register(mock(notes, { who }))
  const clients = [
    host.connect({ call: [notes], context: { user: 'ada' } }).use(notes),
    host.use(notes, { context: { user: 'ada' } }),
  ]
  for (const api of clients) await expect(api.who()).rejects.toThrow(/its grant's `serve`/)
  await server.update({ serve: [notes] })
  for (const api of clients) expect(await api.who()).toEqual({ user: 'ada' })
  await server.update({ serve: ['notes'] })
  for (const api of clients) await expect(api.who()).rejects.toMatchObject({ code: 'FORBIDDEN' })
})

test("a page can't serve a contract whose context has no known fields", async () => {
  const host = await startedHost()
  const opaque = contract('opaque', members, { context: typed() })
  expect(() => host.connect({ serve: [opaque] })).toThrow(/can't be read from its schema/)
})

test('a stated context crosses a link once, and unused ones are forgotten', async () => {
  const host = await startedHost()
  let worker: WorkerPeer
  await host.spawn((serve) => (worker = serve(mock(notes, { who, wait: never }))), { serves: [notes] }).ready
  const read = tap(host, 'token-1')
  for (let count = 0; count < 20; count++) await host.use(notes, { context: { user: 'ada', token: 'token-1' } }).who()
  expect(read()).toHaveLength(1)
  for (let user = 0; user < 1000; user++) {
    expect(await host.use(notes, { context: { user: `${user % 700}` } }).who()).toEqual({ user: `${user % 700}` })
  }
  expect(
    Math.max(...[...worker.endpoint.server.callers].map(({ statedContexts }) => statedContexts.size)),
  ).toBeLessThan(300)
})

test("a page's own frames can't state a context, nor borrow one by its number", async () => {
  const host = await startedHost([mock(notes, { who })])
  await host.spawn((serve) => serve(mock(db, { who })), { serves: [db] }).ready
  await host.use(db, { context: { user: 'root' } }).who()
  const [near, far] = host.platform.createChannel('main', 'raw')
  host.addWindow('raw', { call: ['*'], context: { user: 'guest' } }).admit(far, {})
  const page = new RawPage(near)
  for (const [link, address] of [
    [page.host, 'notes:0'],
    [await page.linkToWorker(), 'db:0'],
  ]) {
    expect((await link.call('$contexts', 'state', { id: 1, context: { user: 'root' } })).code).toBe('FORBIDDEN')
    // Main has no `$peer` address.
    const forged = { peer: 'window:2', stamp: { whole: { user: 'root' } } }
    if (link !== page.host) expect((await link.call('$peer', 'restamp', forged)).code).toBe('FORBIDDEN')
    for (const context of [0, 1, 2, { user: 'root' }, { value: { user: 'root' }, current: { user: 'root' } }]) {
      expect(await link.open(CALL, address, 'who', undefined, { context })).toEqual({
        code: 'OK',
        value: { user: 'guest' },
      })
    }
  }
})

test('setContext waits for the last of several hops, whose refusal ends the chain', async () => {
  const host = await startedHost()
  const ended = vi.fn()
  const relay = (own, next) => (serve) => serve(mock(own, { items: (_, call) => call.use(next).items() }))
  const items = () =>
    fromCallback((push) => {
      push('first')
      return ended
    })
  host.spawn(relay(notes, db), { serves: [notes] })
  host.spawn(relay(db, disk), { serves: [db] })
  const authorize = ({ context }) => delivered().then(() => context.user !== 'bob')
  host.spawn((serve) => serve(mock(disk, { items }, { authorize })), { serves: [disk] })
  const page = host.connect({ call: [notes], context: { user: 'ada' } })
  const reader = page.use(notes).items()
  await reader.next()
  await page.setContext({ user: 'cy' })
  expect(ended).not.toHaveBeenCalled()
  await page.setContext({ user: 'bob' })
  expect(ended).toHaveBeenCalled()
  await expect(reader.next()).rejects.toThrow(/authorize/)
})

test('a call that is being authorized when the context changes is judged by the new one', async () => {
  const answer = deferred<boolean>()
  const handler = vi.fn()
  const authorize = ({ context }) => context.user === 'ada' && answer.promise
  const host = await startedHost([mock(notes, { wait: handler }, { authorize })])
  const page = host.connect({ call: [notes], context: { user: 'ada' } })
  const waiting = page.use(notes).wait()
  await delivered()
  await page.setContext({ user: 'bob' })
  answer.resolve(true)
  await expect(waiting).rejects.toMatchObject({ code: 'FORBIDDEN' })
  expect(handler).not.toHaveBeenCalled()
})

test('items and events that the page has yet to read are dropped with their refusal', async () => {
  const service = mock(notes, { items: () => fromCallback((push) => ['a', 'b', 'c'].forEach(push)) })
  const host = await startedHost([service])
  const page = host.connect({ call: [notes], context: { user: 'ada' } })
  const [items, feed] = [page.use(notes).items(), page.use(notes).changed.subscribe()]
  await Promise.all([items.next(), feed.ready])
  service.emit.changed('for ada')
  await page.setContext(undefined)
  for (const reader of [items, feed]) await expect(reader.next()).rejects.toMatchObject({ code: 'FORBIDDEN' })
})

test('a frozen page holds setContext up only for stallMs, and a silent authorize is a refusal', async () => {
  const authorize = ({ context }) => context.user === 'ada' || never()
  const host = await startedHost([mock(notes, {}, { authorize })], { limits: { stallMs: 20, timeoutMs: 400 } })
  const page = host.connect({ call: [notes], context: { user: 'ada' } })
  await page.use(notes).changed.subscribe(() => {}, quiet).ready
  host.setLatency(page, Infinity)
  await page.setContext({ user: 'bob' })
  expect(host.stats().subscriptions).toBe(0)
})

test("work that outlives its call doesn't go on as the next user, and its subscriptions end with the call", async () => {
  let late: Client<typeof db>
  const wait = async (_, call) => {
    late = call.use(db)
    await late.changed.subscribe(() => {}).ready
  }
  const host = await startedHost([mock(notes, { wait }), mock(db, { who })])
  const page = host.connect({ call: [notes], context: { user: 'ada' } })
  await page.use(notes).wait()
  expect(await late.who()).toEqual({ user: 'ada' })
  expect(host.stats().subscriptions).toBe(0)
  await page.setContext({ user: 'bob' })
  await expect(late.who()).rejects.toThrow(/has changed since/)
})

test("what call.use opens has at most the call's time, whatever it asks for, and isn't retried past it", async () => {
  const [attempts, outcomes] = [vi.fn(never), []]
  const wait = (_, call) => {
    const { wait, items } = call.use(db)
    for (const opened of [wait(null, { timeoutMs: Infinity, retry: { attempts: 99 } }), items().next()]) {
      outcomes.push(opened.catch(({ code }) => code))
    }
  }
  const host = await startedHost([
    mock(notes, { wait }),
    mock(db, { wait: attempts, items: () => fromCallback(() => {}) }),
  ])
  await host.use(notes, { context: { user: 'ada' } }).wait(null, { timeoutMs: 100 })
  expect(await Promise.all(outcomes)).toEqual(['TIMEOUT', 'TIMEOUT'])
  expect(attempts).toHaveBeenCalledOnce()
})

test("call.use has the serving peer's grant, and not the caller's", async () => {
  const host = await startedHost([mock(db, { who }), mock(disk, { who })])
  const ask = async (_, call) => [
    await call.use(db).who(),
    await call
      .use(disk)
      .who()
      .catch(({ code }) => code),
  ]
  host.spawn((serve) => serve(mock(notes, { who: ask })), { serves: [notes], grant: { call: [db] } })
  const page = host.connect({ call: [notes, disk], context: { user: 'ada' } })
  expect(await page.use(notes).who()).toEqual([{ user: 'ada' }, 'FORBIDDEN'])
})
