import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { delivered, never, startedHost } from '../../../test/helpers/started-host.js'
import { createTestHost } from '../../../testing/index.js'
import { contract, event, implement, method, stream } from '../../index.js'

const editor = contract('editor', {
  title: method({ output: z.string() }),
  hold: method(),
  lines: stream({ item: z.string() }),
  changed: event(z.string()),
})
const editorOf = (title) => implement(editor, { title: () => title, hold: never, lines: never })
const coded = (code) => expect.objectContaining({ code })

async function openEditor(host, name) {
  const page = host.connect({ name, serve: [editor], call: [editor] })
  await page.register(editorOf(name))
  return page
}

describe('waiting', () => {
  test('a call waits for start(), and counts as queued', async () => {
    const host = createTestHost()
    onTestFinished(() => host.stop())
    host.register(editorOf('main'))
    const page = host.connect({ call: [editor] })
    const titles = Promise.all([host, page].map((peer) => peer.use(editor).title()))
    await delivered()
    expect([host.stats().queued, page.stats().queued]).toEqual([1, 1])
    await host.start()
    expect(await titles).toEqual(['main', 'main'])
  })

  test("it waits for what is in an open window's `serve`, and fails if the window closes first", async () => {
    const host = await startedHost()
    const [one, two] = ['one', 'two'].map((name) => host.connect({ name, serve: [editor] }))
    const titles = Promise.allSettled(['one', 'two'].map((peer) => host.use(editor, { peer }).title()))
    await delivered()
    one.register(editorOf('one'))
    two.close()
    expect(await titles).toMatchObject([{ value: 'one' }, { reason: { code: 'PEER_GONE' } }])
  })

  test('a timeout or an abort takes a waiting call out, and it never runs', async () => {
    const host = await startedHost()
    const page = host.connect({ serve: ['late'] })
    const controller = new AbortController()
    const aborted = host.invoke('late.run', null, { signal: controller.signal }).catch((error) => error)
    await expect(host.invoke('late.run', null, { timeoutMs: 5 })).rejects.toEqual(coded('TIMEOUT'))
    controller.abort()
    expect(await aborted).toEqual(coded('CANCELLED'))
    const handle = vi.fn()
    await page.register({ namespace: 'late', handle })
    await delivered()
    expect(handle).not.toHaveBeenCalled()
  })

  test('the deadline is 30 s by default, and a stream and a subscription have none', async () => {
    vi.useFakeTimers()
    onTestFinished(() => void vi.useRealTimers())
    const api = (await startedHost([editorOf('main')])).connect({ call: [editor] }).use(editor)
    const [call, other] = [vi.fn(), vi.fn()]
    api.hold().catch(call)
    api.lines().next().catch(other)
    api.changed.subscribe(() => {}, { onError: other })
    await vi.advanceTimersByTimeAsync(29_900)
    expect(call).not.toHaveBeenCalled()
    await vi.advanceTimersByTimeAsync(200)
    expect(call).toHaveBeenCalledWith(coded('TIMEOUT'))
    await vi.advanceTimersByTimeAsync(600_000)
    expect(other).not.toHaveBeenCalled()
  })

  test('what a new page asks of a worker keeps its order while their link opens', async () => {
    const host = await startedHost()
    const order = []
    await host.spawn((serve) => serve(editorOf('worker')).intercept((call, next) => order.push(call.method) && next()))
      .ready
    const api = host.connect({ call: [editor] }).use(editor)
    api.title()
    api.changed.subscribe(() => {})
    api.hold().catch(() => {})
    api
      .lines()
      .next()
      .catch(() => {})
    await api.title()
    expect(order).toEqual(['title', 'changed', 'hold', 'lines', 'title'])
  })

  test('retry carries a call over a reload, after its delay with backoff', async () => {
    vi.useFakeTimers()
    onTestFinished(() => void vi.useRealTimers())
    const host = await startedHost()
    let page = host.connect({ serve: ['flaky'] })
    const start = Date.now()
    const attempts = []
    const handle = () => {
      if (attempts.push(Date.now() - start) === 3) return 'done'
      page = page.reload()
      page.register({ namespace: 'flaky', handle })
      return never()
    }
    await page.register({ namespace: 'flaky', handle })
    const result = host.invoke('flaky.run', null, { retry: { attempts: 3, delayMs: 200, backoff: 2 } })
    await vi.advanceTimersByTimeAsync(1000)
    expect([await result, attempts]).toEqual(['done', [0, 200, 600]])
  })
})

describe('several windows that serve one contract', () => {
  test('must be told apart, by name or by call.peer', async () => {
    const host = await startedHost()
    const [one, two] = [await openEditor(host, 'one'), await openEditor(host, 'two')]
    for (const caller of [host, one]) {
      await expect(caller.use(editor).title()).rejects.toMatchObject({
        code: 'AMBIGUOUS',
        data: { peers: ['one', 'two'] },
      })
      expect(await caller.use(editor, { peer: 'one' }).title()).toBe('one')
      expect(await caller.use(editor, { peer: two.info }).title()).toBe('two')
      expect(await caller.invoke('editor.title', null, { peer: 'two' })).toBe('two')
      await expect(caller.use(editor).lines(null, { peer: 'three' }).next()).rejects.toThrow('No peer named "three"')
      await expect(caller.use(editor, { peer: 'three' }).title()).rejects.toThrow('No peer named "three"')
    }
    expect(host.use(editor, { peer: 'one' })).toBe(host.use(editor, { peer: 'one' }))
    two.close()
    expect(await host.use(editor).title()).toBe('one')
  })

  test('useAll gives a client for each, as they come and go', async () => {
    const host = await startedHost()
    expect([...host.useAll(editor)]).toEqual([])
    const [one] = [await openEditor(host, 'one'), await openEditor(host, 'two')]
    expect(await Promise.all(host.useAll(editor).map((each) => each.title()))).toEqual(['one', 'two'])
    const inNewPage = await host.connect({ call: [editor] }).useAll(editor)
    expect(inNewPage.map(({ $peer }) => $peer)).toEqual(['one', 'two'])
    expect(await host.connect().useAll(editor)).toEqual([])
    one.close()
    expect(host.useAll(editor).map(({ $peer }) => $peer)).toEqual(['two'])
    await expect(inNewPage[0].title()).rejects.toEqual(coded('PEER_GONE'))
  })
})

test('a caller checks what a window returns, since the window may have checked nothing', async () => {
  const host = await startedHost()
  await host.connect({ serve: [editor] }).register({ namespace: 'editor', handle: () => 42 })
  const calls = [
    host.use(editor).title(),
    host.invoke('editor.title'),
    host
      .connect({ call: [editor] })
      .use(editor)
      .title(),
  ]
  expect(await Promise.allSettled(calls)).toMatchObject(Array(3).fill({ reason: { code: 'BAD_RESULT' } }))
})

test("messages keep a namespace's letter case", async () => {
  const files = contract('myFiles', { read: method(), write: method() })
  const host = await startedHost([implement(files, { read: never, write() {} })])
  const reader = host.connect({ call: ['myFiles.read'] }).use(files)
  await expect(reader.write()).rejects.toThrow('Add "myFiles.write" to')
  await expect(reader.read(null, { timeoutMs: 1 })).rejects.toThrow('myFiles.read got no answer')
  await expect(host.connect().invoke('myFiles.read')).rejects.toThrow('Add "myFiles.read" to')
  await expect(host.invoke('userSettings.load')).rejects.toThrow('Nobody serves "userSettings.load"')
})

test('two hosts in one process share nothing', async () => {
  const [first, second] = [await startedHost([editorOf('first')]), await startedHost([editorOf('second')])]
  const [inFirst, inSecond] = [first, second].map((host) =>
    host.connect({ name: 'same', call: ['*'], subscribe: ['**'] }),
  )
  const [listener, interceptor] = [vi.fn(), vi.fn((_call, next) => next())]
  await inSecond.subscribe('**', listener).ready
  first.intercept(interceptor)
  await first.bind('device', 1, () => 'bound')
  await first.publish('doc.saved', 1, { retain: true, wait: true })
  await inSecond.subscribe('doc.saved', listener).ready

  expect([await inFirst.use(editor).title(), await inSecond.use(editor).title()]).toEqual(['first', 'second'])
  await expect(inSecond.request({ verb: 'get', uri: 'x://device:1' })).rejects.toEqual(coded('METHOD_NOT_FOUND'))
  await first.stop()
  expect(await inSecond.use(editor).title()).toBe('second')
  expect([listener.mock.calls.length, interceptor.mock.calls.length]).toEqual([0, 1])
})
