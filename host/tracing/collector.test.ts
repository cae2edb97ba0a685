import { afterEach, describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { deferred } from '../../shared/base/async.js'
import { contract, event, implement, method, route, routes, stream, topic } from '../../shared/index.js'
import { createTestHost, type TestHost } from '../../testing/index.js'

const Secret = z.string().meta({ secret: true })
const Login = z.object({ user: z.string(), password: Secret })
const login = { user: 'ada', password: 'hunter2' }
const redacted = { user: 'ada', password: '[secret]' }

const users = contract('users', {
  name: method({ input: z.number(), output: z.string() }),
  signIn: method({ input: Login, output: z.object({ token: Secret }), errors: { LOCKED: Login } }),
  count: stream({ item: z.number() }),
  signedIn: event(Login),
})
const reports = contract('reports', { build: method({ output: z.string() }), hold: method() })

let host: TestHost
afterEach(() => {
  vi.useRealTimers()
  return host.stop()
})

test('a host that stops while it is traced ends the tracing of every peer', async () => {
  host = createTestHost()
  const peers = [host, host.connect()]
  await host.trace(() => {}).ready
  expect(peers.every(({ endpoint }) => endpoint.hooks.observer)).toBe(true)
  await host.stop()
  await vi.waitFor(() => expect(peers.map(({ endpoint }) => endpoint.hooks.observer)).toEqual([undefined, undefined]))
})

async function setUp(options = {}, hostOptions = {}) {
  host = createTestHost(hostOptions)
  const held = { entered: deferred(), released: deferred() }
  host.register(
    implement(users, (service) => ({
      name: (id) => `user ${id}`,
      signIn(given, call) {
        if (given.user === 'eve') call.fail('LOCKED', given)
        service.emit.signedIn(given)
        return { token: 'hunter2' }
      },
      async *count() {
        for (let count = 0; count < 20; count++) yield count
      },
    })),
  )
  const reportsService = implement(reports, (service) => ({
    async build() {
      await new Promise(setImmediate)
      return service.use(users).name(1)
    },
    hold() {
      held.entered.resolve()
      return held.released.promise
    },
  }))
  const worker = host.spawn((serve) => serve(reportsService), { name: 'builder', serves: [reports], concurrency: 1 })
  await host.start()
  const records = []
  const tracing = host.trace((record) => records.push(record), options)
  await tracing.ready
  const page = host.connect({ name: 'editor', call: [users, reports, 'vault:1'], publish: ['doc.*'] })
  const all = async () => {
    await tracing.flush()
    return records
  }
  const named = async (name) => (await all()).filter((record) => record.name === name)
  return { page, worker, held, tracing, records, all, named }
}

describe('host.trace', () => {
  test('gives one record for a call on a direct link, as the parent of the call that it makes', async () => {
    const { page, all, named } = await setUp()
    await page.use(reports).build()
    const [[outer], [inner]] = [await named('reports.build'), await named('users.name')]
    expect(await all()).toHaveLength(2)
    expect(outer).toEqual({
      id: outer.id,
      rootId: outer.id,
      kind: 'call',
      name: 'reports.build',
      address: 'reports:0',
      method: 'build',
      caller: page.info,
      server: expect.objectContaining({ name: 'builder', kind: 'utility' }),
      startedAt: expect.any(Number),
      durationMs: expect.any(Number),
      waitMs: expect.any(Number),
      runMs: expect.any(Number),
      attempt: 1,
      outcome: 'ok',
      trusted: true,
    })
    expect(inner).toMatchObject({ parentId: outer.id, rootId: outer.id, caller: outer.server, server: host.info })
  })

  test('delivers without a flush', async () => {
    const { page, records } = await setUp()
    await page.use(users).name(1)
    await expect.poll(() => records.length).toBe(1)
  })

  test('tells waiting from running', async () => {
    vi.useFakeTimers()
    const { page, held, named } = await setUp()
    const calls = [page.use(reports).hold(), page.use(reports).hold()]
    await held.entered.promise
    await vi.advanceTimersByTimeAsync(300)
    held.released.resolve()
    await Promise.all(calls)
    const times = (await named('reports.hold')).map(({ waitMs, runMs, durationMs }) => [waitMs, runMs, durationMs])
    expect(times).toEqual([
      [0, 300, 300],
      [300, 0, 300],
    ])
  })

  test('reports an open exchange to those who ask, and then its end under the same id', async () => {
    const { page, held, named } = await setUp({ pending: true })
    const final = []
    host.trace((record) => final.push(record.outcome))
    const call = page.use(reports).hold()
    await held.entered.promise
    const open = (await named('reports.hold')).at(-1)
    expect(open).toMatchObject({ outcome: 'pending', server: { name: 'builder' } })
    held.released.resolve()
    await call
    expect((await named('reports.hold')).at(-1)).toMatchObject({ id: open.id, outcome: 'ok' })
    expect(final).toEqual(['ok'])
  })

  test("names the missing grant, also for a page's first call", async () => {
    const { all } = await setUp()
    const page = host.connect({ name: 'guest', call: ['users.name'] })
    await Promise.allSettled([
      page.invoke('reports.build'),
      page.ready.then(() => page.invoke('users.signIn', login)),
      page.ready.then(() => page.publish('doc.saved')),
      page.subscribe('doc.*', () => {}, { onError() {} }).ready,
    ])
    const refusals = (await all()).map(({ outcome, caller, error }) => [outcome, caller.name, error.missing])
    expect(refusals).toHaveLength(4)
    for (const missing of [
      { call: ['reports.build'] },
      { call: ['users.signIn'] },
      { publish: ['doc.saved'] },
      { subscribe: ['doc.*'] },
    ]) {
      expect(refusals).toContainEqual(['refused', 'guest', missing])
    }
  })

  test('records calls that were never sent, and each attempt', async () => {
    const { page, all } = await setUp()
    await page.ready
    await page.invoke('users.name', () => {}).catch(() => {})
    await host.invoke('nobody.home', 1, { retry: { attempts: 2, on: ['METHOD_NOT_FOUND'] } }).catch(() => {})
    const seen = (await all()).map(({ name, attempt, error, server }) => [name, attempt, error.code, server])
    expect(seen.sort()).toEqual([
      ['nobody.home', 1, 'METHOD_NOT_FOUND', undefined],
      ['nobody.home', 2, 'METHOD_NOT_FOUND', undefined],
      ['users.name', 1, 'UNSENDABLE', undefined],
    ])
  })

  test.each([
    ['the server crashes', ({ worker }) => host.crash(worker), 'error', 'PEER_GONE'],
    ['the caller crashes', ({ page }) => page.crash(), 'error', 'PEER_GONE'],
    ['the caller aborts', ({ controller }) => controller.abort(), 'cancelled', 'CANCELLED'],
  ])('records a call once when %s', async (_name, interrupt, outcome, code) => {
    const bus = await setUp({ pending: true })
    const controller = new AbortController()
    const call = bus.page.use(reports).hold(undefined, { signal: controller.signal })
    await bus.held.entered.promise
    await bus.all()
    interrupt({ ...bus, controller })
    await call.catch(() => {})
    const ended = (await bus.all()).filter((record) => record.outcome !== 'pending')
    bus.held.released.resolve()
    expect(ended).toMatchObject([{ outcome, error: { code }, caller: { name: 'editor' }, server: { name: 'builder' } }])
  })

  test('records streams, subscriptions, events and publishes', async () => {
    const { page, named } = await setUp({ payloads: true })
    for await (const _ of page.use(users).count());
    const off = page.use(users).signedIn.subscribe(() => {})
    await Promise.all([off.ready, host.subscribe('doc.*', () => {}).ready])
    await page.use(users).signIn(login)
    await page.publish('doc.saved', { id: 1 })
    off()
    const [call] = await named('users.signIn')
    expect(await named('users.count')).toMatchObject([
      { kind: 'stream', items: 20, result: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9] },
    ])
    expect(await named('users.signedIn')).toMatchObject([
      { kind: 'event', caller: host.info, receivers: ['editor'], parentId: call.id, params: redacted },
      { kind: 'subscribe', caller: page.info, items: 1, outcome: 'ok' },
    ])
    expect(await named('doc.saved')).toMatchObject([{ kind: 'publish', receivers: ['main'], params: { id: 1 } }])
  })

  test('lets no secret into a record', async () => {
    const { page, all, named } = await setUp({ payloads: true, pending: true })
    const open = route({ payload: Login, query: z.object({ key: Secret }), output: Secret, handle: () => 'hunter2' })
    await host.bind('vault', 1, routes({ 'post /open': open }))
    await page.ready
    await Promise.allSettled([
      page.invoke('users.signIn', login),
      page.invoke('users.signIn', { ...login, user: 'eve' }),
      page.invoke('users.signin', login),
      page.invoke('user.signIn', login),
      page.publish(topic('doc.locked', Login), login),
      page.request({ verb: 'post', uri: 'x://vault:1/open?key=hunter2', payload: login }),
      page.request({ verb: 'post', uri: 'x://vault:1/opne?key=hunter2', payload: login }),
    ])
    expect(JSON.stringify(await all())).not.toContain('hunter2')
    expect((await named('users.signIn')).filter(({ outcome }) => outcome !== 'pending')).toMatchObject([
      { params: redacted, result: { token: '[secret]' } },
      { error: { code: 'LOCKED', data: { user: 'eve', password: '[secret]' } } },
    ])
    expect(await named('post vault:1')).toContainEqual(
      expect.objectContaining({ uri: 'x://vault:1/open', params: redacted }),
    )
  })

  test('keeps payloads from a listener that did not ask for them', async () => {
    const { page, named } = await setUp()
    const results = []
    host.trace(({ result }) => results.push(result), { payloads: true })
    await page.ready
    await page.use(users).name(7)
    const [record] = await named('users.name')
    expect([record.params, record.result, results]).toEqual([undefined, undefined, ['user 7']])
  })

  test("knows the parent of what a page's handler calls before its first await", async () => {
    const { named } = await setUp()
    const page = host.connect({ call: [users], serve: ['editor'] })
    await page.register({ namespace: 'editor', handle: () => page.use(users).name(1) })
    await host.invoke('editor.title')
    const [outer] = await named('editor.title')
    expect(await named('users.name')).toMatchObject([{ parentId: outer.id }])
  })

  test('loses nothing when a job or the host ends right after a call', async () => {
    const { page, records } = await setUp({ payloads: true })
    await host.run((serve) => serve({ namespace: 'job', handle: () => 'done' }), 'job.run')
    await page.use(users).name(1)
    await host.stop()
    expect(records.map(({ result }) => result)).toEqual(['done', 'user 1'])
  })

  test('counts what a peer drops in a flood', async () => {
    let dropped = 0
    const { page, all } = await setUp({
      onDrop: (count) => {
        dropped += count
      },
    })
    await page.ready
    for (let count = 0; count < 20_500; count++) page.invoke('users.name', Symbol()).catch(() => {})
    expect([(await all()).length, dropped]).toEqual([20_000, 500])
  })

  test('leaves no tracer in any peer once the last listener stops', async () => {
    const controller = new AbortController()
    const { page, records } = await setUp({ signal: controller.signal })
    await page.use(users).name(1)
    controller.abort()
    await page.use(users).name(1)
    expect([page.endpoint.hooks.observer, host.endpoint.hooks.observer, records]).toEqual([undefined, undefined, []])
  })

  test('logs a listener that throws, and refuses bad options', async () => {
    const { page, all } = await setUp()
    host.trace(() => expect.unreachable('broken'))
    await page.use(users).name(1)
    expect(await all()).toHaveLength(1)
    expect(host.logs[0].text).toContain('A listener of host.trace() threw')
    expect(() => host.trace({})).toThrow('trace takes a function')
    expect(() => host.trace(() => {}, { maxPayloadSize: -1 })).toThrow('maxPayloadSize is -1')
  })
})

describe("a page's reports", () => {
  function rewriteReports(page, rewrite) {
    const trace = page.endpoint.operations.get('trace')
    page.endpoint.operations.add({ trace: (settings) => rewrite(trace(settings)) })
  }

  test.each([
    ['nothing', () => ({ reports: [], dropped: 0 })],
    ['no batch', () => 'junk'],
    ['junk', () => ({ reports: [null, 1, { id: {} }], dropped: -1 })],
    ['another method', ({ reports }) => ({ reports: reports.map((each) => ({ ...each, method: 'name' })) })],
    ['other params', ({ reports }) => ({ reports: reports.map((each) => ({ ...each, params: 1, startedAt: 0 })) })],
    ['a failure', ({ reports }) => ({ reports: reports.map((each) => ({ ...each, error: { code: 'FORBIDDEN' } })) })],
  ])("don't change what main saw, when they say %s", async (_name, rewrite) => {
    const { page, named } = await setUp({ payloads: true })
    await page.ready
    rewriteReports(page, rewrite)
    const before = Date.now()
    await page.use(users).signIn(login)
    const records = await named('users.signIn')
    expect(records).toMatchObject([{ outcome: 'ok', trusted: true, params: redacted, caller: page.info }])
    expect(records[0].startedAt).toBeGreaterThan(before - 1000)
  })

  test("can't speak for main, and are marked and cut to size", async () => {
    const { page, all } = await setUp({ payloads: true, maxPayloadSize: 100 })
    await page.ready
    const made = { kind: 'call', address: 'users:0', method: 'name', rootId: 'x', startedAt: 1, endedAt: 2 }
    const reports = [
      { ...made, side: 'caller', id: 'main#1' },
      { ...made, side: 'server', id: 'main#2', other: 'main' },
      { ...made, side: 'caller', id: `${page.info.id}#3`, params: 'a'.repeat(100_000), trusted: true },
    ]
    rewriteReports(page, () => ({ reports: reports.splice(0) }))
    const records = await all()
    expect(records).toMatchObject([{ caller: page.info, trusted: false }])
    expect(records[0].params.length).toBeLessThan(500)
  })
})

describe('the trace option', () => {
  async function linesOf(trace) {
    const { page, all } = await setUp({}, { trace })
    await host.bind('vault', 1, () => 'open')
    await page.request({ verb: 'post\nforged', uri: 'x://vault:1/door', payload: 'knock' })
    await all()
    return host.logs.map(({ scope, text }) => `${scope} ${text.replaceAll(/\d+\.\d/g, 'N')}`)
  }

  test('logs verb, address, duration and outcome, and no payload', async () => {
    expect(await linesOf(true)).toEqual(['trace call post\nforged vault:1 editor -> main N ms (waited N) ok'])
  })

  test('adds payloads when asked', async () => {
    expect((await linesOf({ payloads: true }))[0]).toContain(
      'ok {"uri":"x://vault:1/door","params":"knock","result":"open"}',
    )
  })

  test("keeps a page's verb on one line, and a flood within the limit", async () => {
    const info = vi.fn()
    const { page, all } = await setUp(
      {},
      { trace: true, limits: { maxLogsPerSecond: 2 }, logger: { ...console, info, warn() {} } },
    )
    await Promise.allSettled([1, 2, 3].map(() => page.request({ verb: 'a\nb', uri: 'x://vault:1' })))
    await all()
    expect(info.mock.calls.map(([line]) => line.slice(0, 32))).toEqual(
      Array(2).fill('[main] (trace) call a\\nb vault:1'),
    )
  })

  test('refuses another value', () => {
    expect(() => createTestHost({ trace: 'all' })).toThrow('trace is "all". Give true')
  })
})
