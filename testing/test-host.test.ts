import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { editor, notes } from '../test/fixtures/notes.js'
import { never, startedHost } from '../test/helpers/started-host.js'
import { createTestHost, mock } from './index.js'

const note = { id: '1', title: 'Milk', at: new Date(5) }

async function start(handlers = { get: () => note }) {
  const service = mock(notes, handlers)
  const host = await startedHost([service])
  const page = host.connect({ call: [notes, editor] })
  await page.ready
  return { host, service, page, api: page.use(notes) }
}

/** What a promise has come to, readable without waiting for it. */
function watch(promise) {
  const seen = { outcome: 'pending' }
  promise.then(
    (value) => Object.assign(seen, { outcome: value }),
    (error) => Object.assign(seen, { outcome: error.code }),
  )
  return seen
}

describe('a mock on the test host', () => {
  test('is held to its contract and the grant', async () => {
    const { host, api } = await start({ get: ({ id }) => (id === '1' ? note : { id }) })
    expect(await api.get({ id: '1' })).toStrictEqual(note)
    await expect(api.get({ id: 1 })).rejects.toMatchObject({ code: 'BAD_PARAMS' })
    await expect(api.get({ id: '2' })).rejects.toMatchObject({ code: 'BAD_RESULT' })
    await expect(api.save(note)).rejects.toThrow('notes.save is not mocked')
    await expect(host.connect().use(notes).get({ id: '1' })).rejects.toMatchObject({ code: 'FORBIDDEN' })
  })

  test('refuses a handler that the contract lacks', () => {
    expect(() => mock(notes, { gett: () => note })).toThrow(/notes\.gett.*notes\.get/)
  })

  test('emits once from a pool, and no longer once it has stopped', async () => {
    const host = createTestHost()
    const service = mock(notes)
    expect(() => service.emit.saved(note)).toThrow('is not up')
    host.spawn((serve) => serve(service), { serves: [notes], size: 2 })
    await host.start()
    const feed = host.use(notes).saved.subscribe()
    await feed.ready
    service.emit.saved(note)
    expect((await feed.next()).value).toEqual(note)
    await host.stop()
    expect(() => service.emit.saved(note)).toThrow('is not up')
  })

  test('copies values where there is no structuredClone', async () => {
    vi.stubGlobal('structuredClone', undefined)
    onTestFinished(() => void vi.unstubAllGlobals())
    const { api } = await start()
    const got = await api.get({ id: '1' })
    expect(got).toStrictEqual(note)
    expect(got.at).not.toBe(note.at)
    await expect(api.get({})).rejects.toMatchObject({ code: 'BAD_PARAMS' })
  })
})

describe('a page', () => {
  test.each(['reload', 'crash', 'close'])("aborts its handlers and fails main's calls on %s", async (ending) => {
    let signal: AbortSignal
    const { host } = await start({
      get(_, call) {
        signal = call.signal
        return never()
      },
    })
    const page = host.connect({ call: [notes], serve: [editor] })
    await page.register(mock(editor, { text: never }))
    const fromMain = watch(host.use(editor).text())
    const fromPage = watch(page.use(notes).get({ id: '1' }))
    await vi.waitFor(() => expect(page.stats().pending).toBe(2))
    await vi.waitFor(() => expect(signal.aborted).toBe(false))
    page[ending]()
    await vi.waitFor(() => expect([fromMain.outcome, fromPage.outcome]).toEqual(['PEER_GONE', 'PEER_GONE']))
    expect(signal.aborted).toBe(true)
  })

  test('keeps its name and grant over a reload, and gets a new id', async () => {
    const { page } = await start()
    const next = page.reload()
    expect(await next.use(notes).get({ id: '1' })).toEqual(note)
    expect(next.info.name).toBe(page.name)
    expect(next.info.id).not.toBe(page.info.id)
  })
})

describe('under fake timers', () => {
  beforeEach(() => void vi.useFakeTimers())
  afterEach(() => void vi.useRealTimers())

  test('a call needs no time, and a deadline passes when the test says so', async () => {
    const { api } = await start({ get: ({ id }) => (id === '1' ? note : never()) })
    expect(await api.get({ id: '1' })).toEqual(note)
    const call = watch(api.get({ id: '2' }))
    await vi.advanceTimersByTimeAsync(29_999)
    expect(call.outcome).toBe('pending')
    await vi.advanceTimersByTimeAsync(1)
    expect(call.outcome).toBe('TIMEOUT')
  })

  test('latency delays each way, for that page alone', async () => {
    const { host, page, api } = await start()
    host.setLatency(page, 100)
    const call = watch(api.get({ id: '1' }))
    expect(await host.connect({ call: [notes] }).invoke('notes.get', { id: '1' })).toEqual(note)
    await vi.advanceTimersByTimeAsync(199)
    expect(call.outcome).toBe('pending')
    await vi.advanceTimersByTimeAsync(1)
    expect(call.outcome).toEqual(note)
  })

  test('latency covers direct links', async () => {
    const host = createTestHost()
    onTestFinished(() => host.stop())
    const worker = host.spawn((serve) => serve(mock(notes, { get: () => note })), { serves: [notes] })
    await host.start()
    const api = host.connect({ call: [notes] }).use(notes)
    await api.get({ id: '1' })
    host.setLatency(worker, 40)
    const call = watch(api.get({ id: '1' }))
    await vi.advanceTimersByTimeAsync(79)
    expect(call.outcome).toBe('pending')
    await vi.advanceTimersByTimeAsync(1)
    expect(call.outcome).toEqual(note)
  })

  test('events stay in order however the latency changes', async () => {
    const { host, page, api, service } = await start()
    const heard: string[] = []
    await api.saved.subscribe(({ id }) => heard.push(id)).ready
    for (const ms of [500, Infinity, 20, 300, 0]) {
      host.setLatency(page.name, ms)
      service.emit.saved({ ...note, id: String(ms) })
      await vi.advanceTimersByTimeAsync(10)
      if (ms > 0) expect(heard).toEqual([])
    }
    expect(heard).toEqual(['500', 'Infinity', '20', '300', '0'])
  })

  test('a frozen page that crashes is missed at once', async () => {
    const { host } = await start()
    const page = host.connect({ serve: [editor] })
    await page.register(mock(editor, { text: () => 'draft' }))
    host.setLatency(page, Infinity)
    const call = watch(host.use(editor).text())
    await vi.advanceTimersByTimeAsync(5000)
    expect(call.outcome).toBe('pending')
    page.crash()
    await vi.advanceTimersByTimeAsync(0)
    expect(call.outcome).toBe('PEER_GONE')
  })

  test('sleep moves the clocks, and uses up no deadline', async () => {
    const { host, api } = await start({ get: never })
    const call = watch(api.get({ id: '1' }, { timeoutMs: 1000 }))
    await vi.advanceTimersByTimeAsync(500)
    const { time } = host.platform.clock
    const before = time()
    host.sleep(3_600_000)
    expect(time() - before).toBe(3_600_000)
    await vi.advanceTimersByTimeAsync(400)
    expect(call.outcome).toBe('pending')
    await vi.advanceTimersByTimeAsync(100)
    expect(call.outcome).toBe('TIMEOUT')
  })

  test('a crashed worker comes back after its backoff', async () => {
    const host = createTestHost()
    onTestFinished(() => host.stop())
    const worker = host.spawn((serve) => serve(mock(notes, { get: () => note })), { serves: [notes] })
    await host.start()
    host.crash(worker)
    await vi.advanceTimersByTimeAsync(0)
    const call = watch(host.use(notes).get({ id: '1' }))
    await vi.advanceTimersByTimeAsync(1000)
    expect(call.outcome).toEqual(note)
    expect(worker.stats().restarts).toBe(1)
  })
})

test('a wrong peer, latency or length of sleep is refused in words', async () => {
  const { host, page } = await start()
  expect(() => host.setLatency('window1', 5)).toThrow(/No peer is named "window1".*window-1/)
  expect(() => host.setLatency(page, -1)).toThrow('milliseconds or Infinity')
  expect(() => host.sleep(Number.NaN)).toThrow('takes milliseconds')
})
