import { readFileSync } from 'node:fs'
import { afterEach, expect, test, vi } from 'vitest'
import type { WorkerOptions } from '../../host/workers/api/options.js'
import { rulesOf } from '../../shared/contract/grant.js'
import { contract, event, implement, job, method, state, typed } from '../../shared/index.js'
import * as F from '../../shared/protocol/frames.js'
import { DEFAULT_LIMITS, type Limits } from '../../shared/protocol/limits.js'
import { createTestHost, type TestHost } from '../../testing/test-host.js'
import { far, inWindow, near, probeService } from './probe.js'
import { createWorld, FULL_GRANT, quiet, rawWindow, type World } from './world.js'

const MiB = 1024 * 1024
const never = () => new Promise<never>(() => {})
const ignore = () => {}
const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, index) => make(index))
const logged = (host: TestHost, text: string) => host.logs.filter((line) => line.text.includes(text))
const stuck = contract('stuck', { run: method() })

const hosts: TestHost[] = []
afterEach(() => {
  vi.useRealTimers()
  for (const host of hosts.splice(0)) void host.stop()
})

async function worldWith(limits: Partial<Limits>, options?: WorkerOptions) {
  const world = await createWorld(limits, options)
  hosts.push(world.host)
  return world
}

async function tasksWith(limits: Partial<Limits>) {
  const { host } = await worldWith(limits)
  const tasks = contract('tasks', { task: job({ input: typed<string>() }) })
  await host.register(implement(tasks, { task: ignore }))
  return host.connect({ call: [tasks] }).use(tasks)
}

async function expectRefusal(work: Promise<unknown>, code: string, limit: keyof Limits) {
  await expect(work).rejects.toMatchObject({
    code,
    message: expect.stringContaining(`limits.${limit}`),
    data: { limit },
  })
}

/** A small value fits, and a second, larger one doesn't. */
async function stateLimit(limits: Partial<Limits>, code: string) {
  const { host } = await worldWith(limits)
  const held = contract('held', {
    value: state(typed(), code === 'TOO_LARGE' ? { firstPaint: true } : { key: typed() }),
  })
  await host.register(implement(held, {}, { state: { value: { initial: '' } } }))
  await host.live(held.value, { key: 'a' }).set('small')
  await expectRefusal(
    host.live(held.value, { key: 'b' }).set('x'.repeat(100)),
    code,
    Object.keys(limits)[0] as keyof Limits,
  )
}

/** The library's own client stops first, and a page that ignores the limit is stopped by the serving end. */
async function valueLimit(limit: keyof Limits, value: number, fits: unknown, tooMuch: unknown) {
  const { host, page } = await worldWith({ [limit]: value })
  const raw = rawWindow(host, FULL_GRANT).load()
  for (const [probe, link] of [[near, raw.host] as const, [far, await raw.linkToWorker()] as const]) {
    expect(await page.use(probe).echo(fits)).toEqual(fits)
    await expectRefusal(page.use(probe).echo(tooMuch), 'TOO_LARGE', limit)
    expect((await link.call(`${probe.$namespace}:0`, 'typeOf', tooMuch)).value).toMatchObject({ data: { limit } })
  }
  await expectRefusal(page.publish('news', tooMuch), 'TOO_LARGE', limit)
  // The bus's own operations are not held to it.
  await host.connect({ serve: [inWindow] }).register(probeService(inWindow))
  await page.publish('news', fits, { to: ['page'], wait: true })
}

/** `limits` has a page's limit, and then the wider one that main and workers have. */
async function processLimit(limits: Partial<Limits>, fits: unknown, tooMuch: unknown) {
  const [ofPages, ofProcesses] = Object.keys(limits) as (keyof Limits)[]
  const { host, page } = await worldWith(limits)
  expect(await host.use(far).echo(fits)).toEqual(fits)
  await expectRefusal(host.use(far).echo(tooMuch), 'TOO_LARGE', ofProcesses)
  await expectRefusal(page.use(far).echo(fits), 'TOO_LARGE', ofPages)
  const forAll = await worldWith({ [ofPages]: limits[ofPages] })
  await expectRefusal(forAll.host.use(far).echo(fits), 'TOO_LARGE', ofPages)
}

async function countLimit(limit: keyof Limits, kind: number, name: string, open: (world: World) => Promise<unknown>) {
  const world = await worldWith({ [limit]: 5 })
  for (const work of times(5, () => open(world))) work.catch(ignore)
  await quiet()
  await expectRefusal(open(world), 'OVERLOADED', limit)
  const raw = rawWindow(world.host, FULL_GRANT).load()
  for (const [address, link] of [['near:0', raw.host] as const, ['far:0', await raw.linkToWorker()] as const]) {
    times(5, () => link.open(kind, address, name))
    expect((await link.open(kind, address, name)).value).toMatchObject({ code: 'OVERLOADED', data: { limit } })
    expect(link.frames.filter(([type]) => type === F.FAILURE)).toHaveLength(1)
  }
  expect(await world.host.connect(FULL_GRANT).use(near).echo('another window')).toBe('another window')
}

async function backlogLimit(limits: Partial<Limits>, item: unknown, kept: number) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] })
  const { host } = await worldWith(limits)
  const raw = rawWindow(host, FULL_GRANT).load()
  const subscription = raw.host.open(F.SUBSCRIBE, 'near:0', 'changed')
  await subscription
  for (let count = 0; count < 100; count++) await host.use(near).emit(item)
  await vi.advanceTimersByTimeAsync((limits.stallMs ?? DEFAULT_LIMITS.stallMs) - 50)
  expect(host.dropped().events).toBe(0)
  await vi.advanceTimersByTimeAsync(100)
  expect(raw.host.frames.filter(([type]) => type === F.EVENT)).toHaveLength(kept)
  expect(host.dropped().events).toBe(100 - kept)
  expect(logged(host, 'limits.maxBacklog')).toHaveLength(1)
  raw.host.write([F.ACK, kept, 0])
  await quiet()
  expect(raw.host.frames.at(-1)).toEqual([F.GAP, subscription.id, 100 - kept])
}

async function windowLimit(limits: Partial<Limits>, ahead: number) {
  const raw = rawWindow((await worldWith(limits)).host, FULL_GRANT).load()
  void raw.host.open(F.STREAM, 'near:0', 'ticks')
  await quiet()
  expect(raw.host.frames.filter(([type]) => type === F.ITEM)).toHaveLength(ahead)
}

/** `isOver` turns true between a little before and a little after `ms`, on fake timers. */
async function expectAfter(ms: number, isOver: () => boolean) {
  await vi.advanceTimersByTimeAsync(ms * 0.8)
  expect(isOver()).toBe(false)
  await vi.advanceTimersByTimeAsync(ms * 0.4)
  expect(isOver()).toBe(true)
}

async function settlesAfter(ms: number, work: Promise<unknown>) {
  let outcome: { value: unknown } | undefined
  const note = (value: unknown) => {
    outcome = { value }
  }
  work.then(note, note)
  await expectAfter(ms, () => outcome !== undefined)
  return outcome?.value
}

const CASES: Record<Exclude<keyof Limits, 'maxConnections'>, () => Promise<unknown>> = {
  maxMessageBytes: () => valueLimit('maxMessageBytes', 5000, new Uint8Array(4900), new Uint8Array(5001)),
  maxProcessMessageBytes: () =>
    processLimit({ maxMessageBytes: 100, maxProcessMessageBytes: 5000 }, new Uint8Array(4900), new Uint8Array(5001)),
  maxProcessNodes: () => processLimit({ maxNodes: 5, maxProcessNodes: 20 }, times(19, Number), times(20, Number)),
  maxDepth: () => valueLimit('maxDepth', 3, [[[1]]], [[[[1]]]]),
  maxNodes() {
    const row = [1, 2, 3, 4, 5]
    return valueLimit('maxNodes', 20, [row, row], [row, row, row, row])
  },
  maxCalls: () => countLimit('maxCalls', F.CALL, 'hold', ({ page }) => page.use(near).hold(1)),
  maxStreams: () => countLimit('maxStreams', F.STREAM, 'ticks', ({ page }) => page.use(far).ticks().next()),
  maxSubscriptions: () =>
    countLimit(
      'maxSubscriptions',
      F.SUBSCRIBE,
      'changed',
      ({ page }) => page.use(near).changed.subscribe(ignore).ready,
    ),
  async maxSends() {
    await countLimit('maxSends', F.SEND, 'hold', ({ host, page }) => {
      host.subscribe('news', never)
      return page.publish('news', 1, { wait: true })
    })
  },
  async maxCallBytes() {
    const { host, page } = await worldWith({ maxCallBytes: 5 * MiB })
    const api = page.use(near)
    const held = times(2, () => api.hold(new Uint8Array(2 * MiB)))
    await expectRefusal(api.hold(new Uint8Array(2 * MiB)), 'OVERLOADED', 'maxCallBytes')
    const sink = api.sink()
    await sink.next()
    await sink.send(new Uint8Array(2 * MiB))
    await expectRefusal(sink.next(), 'OVERLOADED', 'maxCallBytes')
    await api.release()
    await Promise.all(held)
    expect([...host.endpoint.server.callers].map(({ heldBytes }) => heldBytes)).toEqual([0, 0, 0])
    // A page that takes none of a large result leaves it in main.
    const raw = rawWindow(host, FULL_GRANT).load()
    void raw.host.call('near:0', 'bytes', 4.5 * MiB)
    expect((await raw.host.call('near:0', 'bytes', 4 * MiB)).value).toMatchObject({ data: { limit: 'maxCallBytes' } })
  },
  streamWindow: () => windowLimit({ streamWindow: 7 }, 7),
  streamWindowBytes: () => windowLimit({ streamWindowBytes: 80 }, 10),
  maxBacklog: () => backlogLimit({ maxBacklog: 10 }, 1, 10),
  maxBacklogBytes: () => backlogLimit({ maxBacklogBytes: 4000 }, 'x'.repeat(1000), 4),
  stallMs: () => backlogLimit({ maxBacklog: 10, stallMs: 500 }, 1, 10),
  async maxRetainedTopics() {
    const { page } = await worldWith({ maxRetainedTopics: 2 })
    for (const name of ['a', 'b', 'a']) await page.publish(name, 1, { retain: true })
    await expectRefusal(page.publish('c', 1, { retain: true }), 'OVERLOADED', 'maxRetainedTopics')
    await page.publish('a', undefined, { retain: true })
    await page.publish('c', 1, { retain: true })
  },
  async maxRetainedKeys() {
    const { host } = await worldWith({ maxRetainedKeys: 2 })
    const keyed = contract('keyed', {
      last: event(undefined, { key: typed(), retain: true }),
      emit: method({ input: typed() }),
    })
    await host.register(implement(keyed, ({ emit }) => ({ emit: (key) => emit.last.for(key)() })))
    for (const key of ['a', 'b', 'a']) await host.use(keyed).emit(key)
    await expectRefusal(host.use(keyed).emit('c'), 'OVERLOADED', 'maxRetainedKeys')
  },
  maxLiveKeys: () => stateLimit({ maxLiveKeys: 1 }, 'OVERLOADED'),
  maxLiveBytes: () => stateLimit({ maxLiveBytes: 100 }, 'OVERLOADED'),
  maxFirstPaintBytes: () => stateLimit({ maxFirstPaintBytes: 100 }, 'TOO_LARGE'),
  async maxRetainedBytes() {
    const { page } = await worldWith({ maxRetainedBytes: 5000 })
    for (const name of ['a', 'a']) await page.publish(name, 'x'.repeat(3000), { retain: true })
    await expectRefusal(page.publish('b', 'x'.repeat(3000), { retain: true }), 'OVERLOADED', 'maxRetainedBytes')
    const except = times(3, () => 'x'.repeat(1000))
    await expectRefusal(page.publish('b', 1, { retain: true, except }), 'OVERLOADED', 'maxRetainedBytes')
  },
  async maxLogsPerSecond() {
    vi.useFakeTimers()
    const { host, page } = await worldWith({ maxLogsPerSecond: 5 })
    const raw = rawWindow(host, FULL_GRANT).load()
    times(20, () => page.log.info('honest'))
    await Promise.all(times(20, () => raw.ask('log', { level: 'info', text: 'forged', dropped: 0 })))
    await Promise.allSettled(times(20, () => page.use(near).fail()))
    await vi.advanceTimersByTimeAsync(2500)
    expect(['honest', 'forged', 'near.fail'].map((text) => logged(host, text).length)).toEqual([5, 5, 5])
    expect(logged(host, '15 lines were dropped')).toHaveLength(3)
  },
  async maxLogLength() {
    const { host, page } = await worldWith({ maxLogLength: 10 })
    page.log.info('x'.repeat(100))
    await quiet()
    expect(host.logs.at(-1)?.text).toBe('xxxxxxxxxx…')
  },
  async maxWebWorkers() {
    const raw = rawWindow((await worldWith({ maxWebWorkers: 2 })).host, {}).load()
    const outcomes = await Promise.all(times(3, () => raw.ask('adopt', { rules: rulesOf({}) })))
    expect(outcomes).toMatchObject([{ code: 'OK' }, { code: 'OK' }, { value: { data: { limit: 'maxWebWorkers' } } }])
  },
  async timeoutMs() {
    vi.useFakeTimers()
    const { page } = await worldWith({ timeoutMs: 2000 })
    expect(await settlesAfter(2000, page.use(far).hold(1))).toMatchObject({ code: 'TIMEOUT' })
  },
  async startMs() {
    vi.useFakeTimers()
    const { host } = await worldWith({ startMs: 2000 })
    expect(await settlesAfter(2000, host.spawn(never).ready)).toMatchObject({ code: 'TIMEOUT' })
  },
  async drainMs() {
    vi.useFakeTimers()
    const { page, worker } = await worldWith({ drainMs: 2000 })
    const call = page.use(far).hold(1)
    await page.use(far).echo(1)
    void worker.stop()
    expect(await settlesAfter(2000, call)).toMatchObject({ code: 'PEER_GONE' })
  },
  async quitDrainMs() {
    vi.useFakeTimers()
    const { host, page } = await worldWith({ quitDrainMs: 2000 })
    const call = page.use(near).hold(1)
    await page.use(near).echo(1)
    void host.stop()
    expect(await settlesAfter(2000, call)).toMatchObject({ code: 'PEER_GONE' })
  },
  async stopMs() {
    vi.useFakeTimers()
    const { host } = await worldWith({ stopMs: 2000 })
    await host.register(
      implement(stuck, (service) => {
        service.onStop(never)
        return { run: ignore }
      }),
    )
    await settlesAfter(2000, host.stop())
    expect(logged(host, 'limits.stopMs')).toHaveLength(1)
  },
  async hangMs() {
    vi.useFakeTimers()
    const { host } = await worldWith({ hangMs: 2000 })
    const worker = host.spawn((serve) => serve().endpoint.operations.add({ ping: never }))
    await worker.ready
    // The first ping goes out after a fifth of it.
    const error = await settlesAfter(2400, new Promise((resolve) => worker.on('error', resolve)))
    expect(String(error)).toContain('limits.hangMs')
  },
  async maxRuns() {
    const { task } = await tasksWith({ maxRuns: 3 })
    const [id] = await Promise.all(times(3, () => task.start('')))
    await expectRefusal(task.start(''), 'OVERLOADED', 'maxRuns')
    await task.remove(id)
    await task.start('')
  },
  async maxRunBytes() {
    const { task } = await tasksWith({ maxRunBytes: 10_000 })
    await task.start('x'.repeat(6000))
    await expectRefusal(task.start('x'.repeat(6000)), 'OVERLOADED', 'maxRunBytes')
  },
  async keepRunsMs() {
    vi.useFakeTimers()
    const { task } = await tasksWith({ keepRunsMs: 2000 })
    const run = task.for(await task.start(''))
    await vi.advanceTimersByTimeAsync(0)
    await settlesAfter(2000, new Promise((resolve) => run.subscribe((value) => value === null && resolve(value))))
  },
  async cancelGraceMs() {
    vi.useFakeTimers()
    const { host } = await worldWith({ cancelGraceMs: 2000 })
    const pool = host.spawn((serve) => serve(implement(stuck, { run: never })), { serves: [stuck], size: 1 })
    await pool.ready
    const controller = new AbortController()
    host.use(stuck).run(undefined, { signal: controller.signal }).catch(ignore)
    await vi.advanceTimersByTimeAsync(0)
    controller.abort()
    expect(await settlesAfter(2000, new Promise((resolve) => pool.on('exit', resolve)))).toMatchObject({
      reason: 'replaced',
    })
  },
  async slotMs() {
    vi.useFakeTimers()
    const { host, page } = await worldWith({ slotMs: 2000 }, { size: 1 })
    await rawWindow(host, FULL_GRANT).load().ask('queue', { ticket: 1, address: 'far:0', method: 'echo', priority: 0 })
    expect(await settlesAfter(2000, page.use(far).echo('next'))).toBe('next')
  },
  async healthMs() {
    vi.useFakeTimers()
    const { host } = await worldWith({ healthMs: 2000 })
    await host.register(
      implement(stuck, (service) => {
        service.health(never)
        return { run: ignore }
      }),
    )
    expect(await settlesAfter(2000, host.health())).toMatchObject({ status: 'unhealthy' })
  },
}

test.each(Object.entries(CASES))('limits.%s holds at the value that it is set to', (_name, run) => run())

test('every limit has a case, here or for maxConnections in Electron', () => {
  expect([...Object.keys(CASES), 'maxConnections'].sort()).toEqual(Object.keys(DEFAULT_LIMITS).sort())
})

test('docs/limits.md lists every limit with its default', () => {
  const page = readFileSync(new URL('../../docs/limits.md', import.meta.url), 'utf8')
  const units: Record<string, number> = { '': 1, s: 1000, MiB }
  const rows = [...page.matchAll(/^\| `(\w+)` +\| ([\d,]+) ?(s|MiB|) +\|/gm)]
  const listed = rows.map(([, name, figure, unit]) => [name, Number(figure.replaceAll(',', '')) * units[unit]])
  expect(Object.fromEntries(listed)).toEqual(DEFAULT_LIMITS)
})

test('a misspelt or impossible limit is refused', () => {
  expect(() => createTestHost({ limits: { maxCall: 1 } as never })).toThrow('Did you mean "maxCalls"?')
  for (const maxCalls of [0, -1, Number.NaN, '5']) {
    expect(() => createTestHost({ limits: { maxCalls } as never })).toThrow('limits.maxCalls')
  }
})

test('a peer that answers nothing uses up only its own share of a caller', async () => {
  const { host } = await worldWith({ maxCalls: 5 })
  for (const call of times(5, () => host.use(far).hold(1))) call.catch(ignore)
  await expectRefusal(host.use(far).echo(1), 'OVERLOADED', 'maxCalls')
  expect(await host.use(near).echo(1)).toBe(1)
})
