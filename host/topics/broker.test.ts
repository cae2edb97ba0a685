import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { contract, implement, topic } from '../../shared/index.js'
import { delivered, never, startedHost } from '../../test/helpers/started-host.js'

const ALL = { publish: ['**'], subscribe: ['**'] }

/** Windows a, b and c, each subscribed to `doc.*`. `heard` lists who got each message, in order. */
async function threeWindows(listeners = {}, options = {}) {
  const host = await startedHost([], options)
  const heard = []
  const pages = {}
  for (const name of ['a', 'b', 'c']) {
    pages[name] = host.connect({ name, ...ALL })
    await pages[name].subscribe('doc.*', listeners[name] ?? (() => heard.push(name)), { onError() {} }).ready
  }
  const hearers = async (publisher, publishOptions) => {
    await publisher.publish('doc.saved', 1, publishOptions)
    await delivered()
    return heard.splice(0)
  }
  return { host, heard, hearers, ...pages }
}

async function record(peer, pattern, options) {
  const seen = []
  await peer.subscribe(pattern, (data) => seen.push(data), options).ready
  return seen
}

async function contextOfService(peer, namespace) {
  const setUp = vi.fn()
  const unregister = await peer.register(implement(contract(namespace, {}), setUp))
  return { ...setUp.mock.calls[0][0], unregister }
}

describe('subscribing', () => {
  test('* is one part, ** is one or more, and a message comes once for each subscription', async () => {
    const host = await startedHost()
    const page = host.connect(ALL)
    const seen = await Promise.all(['doc.saved', 'doc.*', 'doc.**', '**.**'].map((each) => record(page, each)))
    for (const name of ['doc', 'doc.saved', 'doc.a.b', 'ui.saved']) await host.publish(name, name)
    await delivered()
    expect(seen).toEqual([['doc.saved'], ['doc.saved'], ['doc.saved', 'doc.a.b'], ['doc.saved', 'doc.a.b', 'ui.saved']])
  })

  test('meta has the topic, an id, the source, the time and the correlation id', async () => {
    const { host, a } = await threeWindows()
    const metas = []
    await host.subscribe('doc.*', (_data, meta) => metas.push(meta)).ready
    const before = Date.now()
    await a.publish('doc.saved', 1, { correlationId: 'job-7' })
    await (await contextOfService(host, 'notes')).publish('doc.closed')
    await delivered()
    expect(metas).toEqual([
      { topic: 'doc.saved', id: expect.any(String), source: 'a', time: expect.any(Number), correlationId: 'job-7' },
      { topic: 'doc.closed', id: expect.any(String), source: 'notes', time: expect.any(Number) },
    ])
    expect(metas[0].id).not.toBe(metas[1].id)
    expect(metas[0].time).toBeGreaterThanOrEqual(before)
  })

  test('where filters by data and meta', async () => {
    const { host, a } = await threeWindows()
    const seen = await record(host, 'doc.*', { where: (data, meta) => data > 1 && meta.topic === 'doc.saved' })
    await Promise.all([a.publish('doc.saved', 1), a.publish('doc.closed', 2), a.publish('doc.saved', 3)])
    await delivered()
    expect(seen).toEqual([3])
  })

  test('a higher priority goes first, and equals go in the order that they subscribed', async () => {
    const { host, a } = await threeWindows()
    const order = []
    const listeners = { low: -1, plain: undefined, high: 5, 'also plain': 0, 'also high': 5 }
    for (const [index, [name, priority]] of Object.entries(listeners).entries()) {
      a.subscribe(index % 2 ? 'ui.**' : 'ui.ready', () => order.push(name), { priority })
    }
    await delivered()
    await host.publish('ui.ready', null, { wait: true })
    expect(order).toEqual(['high', 'also high', 'plain', 'also plain', 'low'])
  })

  test('the function, a signal, a break and a stopping service each end a subscription', async () => {
    const host = await startedHost()
    const page = host.connect({ ...ALL, serve: ['notes'] })
    const service = await contextOfService(page, 'notes')
    const controller = new AbortController()
    const off = page.subscribe('doc.*', () => {})
    page.subscribe('doc.*', () => {}, { signal: controller.signal })
    service.subscribe('doc.*', () => {})
    const feed = page.subscribe('doc.*')
    await feed.ready
    expect((await host.publish('doc.saved', 7, { wait: true })).delivered).toHaveLength(4)

    for await (const message of feed) {
      expect(message).toMatchObject({ data: 7, meta: { topic: 'doc.saved' } })
      break
    }
    off()
    controller.abort()
    await service.unregister()
    expect([host.stats().subscriptions, page.stats().subscriptions]).toEqual([0, 0])
  })

  test('data is copied at the call, and for each listener', async () => {
    const { host, a } = await threeWindows()
    const seen = [await record(host, 'x'), await record(host, 'x'), await record(a, 'x'), await record(a, 'x')]
    const data = { list: [1] }
    host.publish('x', data, { includeSource: true })
    data.list.push(2)
    await delivered()
    expect(seen.flat()).toEqual(Array(4).fill({ list: [1] }))
    expect(new Set(seen.flat()).size).toBe(4)
  })

  test('a malformed pattern, topic or option is refused with the cause', async () => {
    const host = await startedHost()
    expect(() => host.subscribe('doc.sav*', () => {})).toThrow('wildcard inside a part')
    expect(() => host.subscribe('doc.*', undefined, { priority: 1 })).toThrow('The listener is undefined')
    expect(() => host.subscribe('doc.*', () => {}, { where: { id: 1 } })).toThrow('`where` must be a function')
    await expect(host.publish('doc.*', 1)).rejects.toThrow('Publish to one topic')
    await expect(host.publish('doc.saved', 1, { to: 5 })).rejects.toThrow('options.to')
    await expect(host.publish('doc.saved', { save() {} })).rejects.toThrow('data.save is a function')
  })

  test("a subscription's end is not logged when the host stops", async () => {
    const warn = vi.spyOn(console, 'warn')
    const { host, a } = await threeWindows()
    await record(host, 'doc.*')
    const onError = vi.fn()
    await record(a, 'doc.*', { onError })
    await record(a, 'doc.*')
    await host.stop()
    await delivered()
    expect([...warn.mock.calls, ...host.logs]).toEqual([])
    expect(onError).toHaveBeenCalledWith(expect.objectContaining({ code: 'PEER_GONE' }))
  })
})

describe('a typed topic', () => {
  const sized = topic(
    'doc.sized',
    z.string().transform((text) => text.length),
  )

  test('is parsed once, and checked at both ends', async () => {
    const { host, a } = await threeWindows()
    const onError = vi.fn()
    const seen = await record(host, sized, { onError })
    await expect(a.publish(sized, 4)).rejects.toMatchObject({ code: 'BAD_PARAMS' })
    await a.publish('doc.sized', 4)
    await a.publish(sized, 'abc')
    await delivered()
    expect(seen).toEqual([3])
    expect(onError).toHaveBeenCalledExactlyOnceWith(expect.objectContaining({ code: 'BAD_PARAMS' }))
  })

  test('goes in a grant', async () => {
    const host = await startedHost()
    const page = host.connect({ publish: [sized], subscribe: [sized] })
    const seen = await record(page, sized)
    await page.publish(sized, 'ab', { includeSource: true, wait: true })
    expect(seen).toEqual([2])
  })
})

describe('distribution', () => {
  test.each([
    [undefined, ['b', 'c']],
    [{ includeSource: true }, ['a', 'b', 'c']],
    [{ except: 'b' }, ['c']],
    [{ except: ['b', 'c'], includeSource: true }, ['a']],
    [{ to: 'c' }, ['c']],
    [{ to: ['b', 'c', 'nobody'], except: 'b' }, ['c']],
    [{ to: [] }, []],
    [{ first: 'c' }, ['c', 'b']],
  ])('from a, %j reaches %j', async (options, expected) => {
    const { a, hearers } = await threeWindows()
    expect(await hearers(a, options)).toEqual(expected)
  })

  test('a service is a source and a target of its own, apart from its peer', async () => {
    const { host, heard, hearers } = await threeWindows()
    const [notes, index] = [await contextOfService(host, 'notes'), await contextOfService(host, 'index')]
    notes.subscribe('doc.*', () => heard.push('notes'))
    index.subscribe('doc.*', () => heard.push('index'))
    expect(await hearers(notes, { to: 'main' })).toEqual(['index'])
    expect((await hearers(host, { to: ['notes', 'a'] })).sort()).toEqual(['a', 'notes'])
  })

  test('the rest get it only once the first have finished', async () => {
    let finish: () => void
    const { host, heard } = await threeWindows({ c: () => new Promise((resolve) => (finish = resolve)) })
    const published = host.publish('doc.saved', 1, { first: 'c' })
    await delivered()
    expect(heard).toEqual([])
    finish()
    await published
    await delivered()
    expect(heard).toEqual(['a', 'b'])
  })
})

describe('wait', () => {
  test('reports who handled it and who failed, and a throw affects no other', async () => {
    const { host, b } = await threeWindows({ a: () => Promise.reject(new Error('Disk full.')), c: () => false })
    await record(b, 'doc.*', { where: () => false })
    expect(await host.publish('doc.saved', 1, { wait: true })).toEqual({
      delivered: ['b', 'c'],
      failed: [{ name: 'a', error: expect.objectContaining({ code: 'INTERNAL_ERROR', message: 'Disk full.' }) }],
    })
    expect(await host.publish('nobody.listens', 1, { wait: true })).toEqual({ delivered: [], failed: [] })
  })

  test('reports a subscriber that dies', async () => {
    const { host, a } = await threeWindows({ a: never })
    const report = host.publish('doc.saved', 1, { wait: true })
    await delivered()
    a.crash()
    expect(await report).toMatchObject({ delivered: ['b', 'c'], failed: [{ name: 'a', error: { code: 'PEER_GONE' } }] })
  })

  test('resolves although both the first and the rest hang to their deadline', async () => {
    const { a } = await threeWindows({ b: never, c: never })
    vi.useFakeTimers()
    onTestFinished(() => void vi.useRealTimers())
    const report = a.publish('doc.saved', 1, { wait: true, first: 'c' })
    await vi.advanceTimersByTimeAsync(61_000)
    expect((await report).failed.map(({ name, error }) => `${name} ${error.code}`)).toEqual(['c TIMEOUT', 'b TIMEOUT'])
  })
})

describe('retained values', () => {
  test('a late subscriber gets the last of each matching topic, before ready', async () => {
    const host = await startedHost()
    await host.publish('ui.theme', 'light', { retain: true })
    await host.publish('ui.zoom', 0, { retain: true })
    await host.publish('ui.theme', 'dark', { retain: true })
    await host.publish('ui.theme', 'not retained')
    await host.publish('ui.secret', 'for another', { retain: true, to: 'another' })
    expect(await record(host.connect(ALL), 'ui.*')).toEqual([0, 'dark'])
  })

  test('outlive their publisher, and undefined clears one', async () => {
    const { host, a } = await threeWindows()
    await a.publish('ui.theme', 'dark', { retain: true })
    a.close()
    expect(await record(host, 'ui.theme')).toEqual(['dark'])
    await host.publish('ui.theme', undefined, { retain: true })
    expect(await record(host, 'ui.theme')).toEqual([])
  })

  test('are limited, and a refusal is counted', async () => {
    const host = await startedHost([], { limits: { maxRetainedTopics: 1 } })
    await host.publish('one', 1, { retain: true })
    await host.publish('one', 2, { retain: true })
    await expect(host.publish('two', 1, { retain: true })).rejects.toThrow('limits.maxRetainedTopics')
    expect(host.dropped().retained).toBe(1)
  })
})

test('a subscriber that has stopped hears of the gap, and then gets the retained value', async () => {
  const host = await startedHost([], { limits: { maxBacklog: 4, stallMs: 20 } })
  const onGap = vi.fn()
  const page = host.connect(ALL)
  const seen = await record(page, 'tick', { onGap })
  host.setLatency(page, Infinity)
  await Promise.all([1, 2, 3, 4, 5, 6, 7].map((tick) => host.publish('tick', tick, { retain: true })))
  host.setLatency(page, 0)
  await delivered()
  expect(seen).toEqual([1, 2, 3, 4, 7])
  expect(onGap).toHaveBeenCalledExactlyOnceWith({ reason: 'overflow', missed: 3 })
  expect(host.dropped().events).toBe(3)
})
