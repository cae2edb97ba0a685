import { describe, expect, test, vi } from 'vitest'
import * as z from 'zod'
import { deferred } from '../../shared/base/async.js'
import { contract, implement, method, type ServiceContext, state } from '../../shared/index.js'
import * as differences from '../../shared/values/diff/diff.js'
import { delivered, startedHost } from '../helpers/started-host.js'
import { bytesTo, ids, record, rows, todo, todoApp, todoService, todos } from './todos.js'

describe('a mirror', () => {
  test('is idle until it is listened to, and shares one exchange among its listeners', async () => {
    const { api, page, state } = await todoApp([todo(1)])
    await delivered()
    expect([api.list.value, api.list.status, page.stats().subscriptions]).toEqual([undefined, 'idle', 0])
    const first = api.list.subscribe(() => {})
    expect(api.list.status).toBe('loading')
    await first.ready
    const listener = vi.fn()
    const second = api.list.subscribe(listener)
    expect(listener.mock.calls).toEqual([[[todo(1)]]])
    expect([api.list.status, page.stats().subscriptions]).toEqual(['ready', 1])
    first()
    state.list.set([])
    await delivered()
    expect(listener).toHaveBeenLastCalledWith([])
    second()
    expect([api.list.value, api.list.status, page.stats().subscriptions]).toEqual([undefined, 'idle', 0])
  })

  test('gets a change in under 300 bytes, frozen, with the other rows as they were', async () => {
    const { api, page, state } = await todoApp(rows(10_000))
    const seen = await record(api.list)
    const bytes = bytesTo(page)
    state.list.set((list) => list.with(5000, todo(5000, true)))
    await delivered()
    expect(bytes()).toBeLessThan(300)
    const [before, after] = seen as [never[], never[]]
    expect(after.filter((row, index) => row !== before[index])).toEqual([todo(5000, true)])
    expect([after, after[5000], after[0], state.list.value[5000]].every(Object.isFrozen)).toBe(true)
  })

  test('hears nothing of a set that changes nothing', async () => {
    const { api, state } = await todoApp(rows(3))
    const seen = await record(api.list)
    const before = state.list.value
    state.list.set(rows(3))
    await delivered()
    expect(seen).toHaveLength(1)
    expect(state.list.value).toBe(before)
  })

  test('that is frozen through many changes gets what was in flight, and then one difference', async () => {
    const { host, api, page, state } = await todoApp()
    const seen = await record(api.count)
    await delivered()
    const bytes = bytesTo(page)
    host.setLatency(page, Infinity)
    for (let count = 1; count <= 100_000; count++) {
      state.count.set(count)
      await undefined
    }
    host.setLatency(page, 0)
    await delivered()
    expect(seen).toEqual([0, 1, 100_000])
    expect(bytes()).toBeLessThan(300)
  })

  test("that takes nothing counts towards its peer's maxCallBytes", async () => {
    const { host, page, state } = await todoApp([], { limits: { maxCallBytes: 10_000 } })
    const api = page.use(todos)
    const heldBytes = () => [...host.endpoint.server.callers].find(({ link }) => !link.local)?.heldBytes
    await record(api.list)
    await delivered()
    host.setLatency(page, Infinity)
    state.list.set(rows(1000))
    await delivered()
    expect(heldBytes()).toBeGreaterThan(10_000)
    host.setLatency(page, 0)
    await delivered()
    expect(heldBytes()).toBeLessThan(100)
  })

  test('in step with others shares their difference', async () => {
    const { host, state } = await todoApp(rows(100))
    const all = await Promise.all(
      Array.from({ length: 5 }, () => record(host.connect({ call: [todos] }).use(todos).list)),
    )
    await delivered()
    const diff = vi.spyOn(differences, 'diff')
    state.list.set((list) => list.slice(1))
    await delivered()
    expect(diff).toHaveBeenCalledTimes(1)
    expect(all.map((seen) => seen.at(-1)?.length)).toEqual([99, 99, 99, 99, 99])
    diff.mockRestore()
  })

  test('keeps its value while its owner restarts, and then its rows', async () => {
    const host = await startedHost()
    let boots = 0
    const worker = host.spawn((serve) => serve(todoService([todo(0), todo(++boots)]).definition), {
      restart: { delayMs: 0 },
    })
    await worker.ready
    const { list } = host.connect({ call: [todos] }).use(todos)
    const statuses: unknown[] = []
    await list.subscribe(() => {}, { onStatus: (status) => statuses.push([status, ids(list.value)]) }).ready
    const kept = list.value?.[0]
    host.crash(worker)
    await vi.waitFor(() => expect(ids(list.value)).toEqual([0, 2]))
    expect(list.value?.[0]).toBe(kept)
    expect(statuses).toEqual([
      ['loading', undefined],
      ['ready', [0, 1]],
      ['reconnecting', [0, 1]],
      ['ready', [0, 2]],
    ])
  })

  test('waits for a service that was unregistered, and for one that was never there', async () => {
    const host = await startedHost()
    const { list } = host.connect({ call: [todos] }).use(todos)
    await expect(list.subscribe(() => {}).ready).rejects.toMatchObject({ code: 'METHOD_NOT_FOUND' })
    const unregister = await host.register(todoService([todo(1)]).definition)
    await vi.waitFor(() => expect(ids(list.value)).toEqual([1]))
    await unregister()
    await delivered()
    expect([list.status, ids(list.value)]).toEqual(['reconnecting', [1]])
    await host.register(todoService([todo(2)]).definition)
    await vi.waitFor(() => expect([list.status, ids(list.value)]).toEqual(['ready', [2]]))
  })

  test('drops its value with its grant, and gets it back with it', async () => {
    const { page, api } = await todoApp([todo(1)])
    const seen = await record(api.list)
    await page.update({ call: ['todos.add'] })
    await delivered()
    expect([api.list.value, api.list.status, api.list.error?.code]).toEqual([undefined, 'error', 'FORBIDDEN'])
    await page.update({ call: [todos] })
    await delivered()
    expect(seen.map(ids)).toEqual([[1], undefined, [1]])
  })

  test('gives get() a value as new as the call, and leaves nothing open', async () => {
    const { host, api, page, state } = await todoApp()
    expect(await api.count.get()).toBe(0)
    expect(page.stats().subscriptions).toBe(0)
    await record(api.count)
    host.setLatency(page, 2)
    state.count.set(7)
    expect(await api.count.get()).toBe(7)
    host.setLatency(page, Infinity)
    await expect(api.count.get({ timeoutMs: 5 })).rejects.toMatchObject({ code: 'TIMEOUT' })
    await expect(api.count.get({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'CANCELLED' })
  })

  test('that a service opened ends with that service', async () => {
    const { host } = await todoApp()
    const reader = implement(contract('reader', {}), async ({ use }) => {
      await use(todos).count.subscribe(() => {}).ready
      return {}
    })
    const unregister = await host.register(reader)
    expect(host.use(todos).count.value).toBe(0)
    await unregister()
    expect(host.use(todos).count.status).toBe('idle')
  })
})

describe('a call', () => {
  test('settles with its changes in place, also behind an update in flight, and also when it fails', async () => {
    const { host, api, page, own, state } = await todoApp()
    await Promise.all([record(api.list), record(api.open), record(api.count)])
    host.setLatency(page, 2)
    state.list.set([todo(0)])
    await api.add(todo(1))
    expect([ids(api.list.value), ids(api.open.value)]).toEqual([
      [1, 0],
      [1, 0],
    ])
    state.count.set(1)
    own.script = async () => {
      await undefined
      state.count.set(2)
      throw new Error('After the change')
    }
    await expect(page.invoke('todos.run')).rejects.toThrow('After the change')
    expect(api.count.value).toBe(2)
  })
})

describe('set', () => {
  test('throws on a value that the schema refuses, and keeps the old one', async () => {
    const { state } = await todoApp(rows(3))
    const before = state.list.value
    expect(() => state.list.set((list) => [...list, { id: 'x' } as never])).toThrow('value[3].id')
    expect(() => state.list.set(Promise.resolve([]) as never)).toThrow('promise')
    expect(state.list.value).toBe(before)
  })

  test("keeps a field that the schema drops from the link, and tells the owner's listeners at once", async () => {
    const { api, state } = await todoApp()
    const [seen, own] = [await record(api.list), [] as unknown[]]
    state.list.subscribe((list) => own.push(list))
    state.list.set([{ id: 1, title: 'Todo 1', secret: 'x' } as never])
    expect(own).toEqual([[], [todo(1)]])
    await delivered()
    expect(seen).toEqual([[], [todo(1)]])
  })
})

describe('keys', () => {
  const docs = contract('docs', { text: state(z.string(), { key: z.string() }), append: method({ input: z.string() }) })

  async function loadingApp(limits = {}) {
    const db = new Map<string, string>()
    const hooks = {
      load: vi.fn(async (id: string) => db.get(id) ?? 'new'),
      unload: vi.fn(async (id: string, text: string): Promise<unknown> => db.set(id, text)),
      between: vi.fn(),
    }
    let own!: ServiceContext<typeof docs>['state']['text']
    const setup = ({ state }: ServiceContext<typeof docs>) => {
      own = state.text
      return {
        async append(id: string) {
          await own.for(id).get()
          await hooks.between()
          own.for(id).set((text) => `${text}!`)
        },
      }
    }
    const host = await startedHost(
      [implement(docs, setup, { state: { text: { load: hooks.load, unload: hooks.unload } } })],
      { limits },
    )
    return { host, db, hooks, own, api: host.connect({ call: [docs] }).use(docs) }
  }

  test('compare by parsed content, and go back to `initial` when deleted', async () => {
    const { api, state } = await todoApp()
    expect(api.draft.for('A')).toBe(api.draft.for('a'))
    const [a, b] = [await record(api.draft.for('A')), await record(api.draft.for('b'))]
    state.draft.for('a').set('text')
    await delivered()
    state.draft.for('A').delete()
    await delivered()
    expect([a, b]).toEqual([['', 'text', ''], ['']])
    await expect(api.draft.for(5 as never).get()).rejects.toMatchObject({ code: 'BAD_PARAMS' })
    await expect((api.draft as never as typeof api.count).get()).rejects.toThrow('needs a key')
  })

  test('are limited in count and bytes, and reading one stores nothing', async () => {
    const { api, state } = await todoApp([], { limits: { maxLiveKeys: 2, maxLiveBytes: 1000 } })
    for (const key of 'abcde') await record(api.draft.for(key))
    state.draft.for('a').set('1')
    state.draft.for('b').set('2')
    expect(() => state.draft.for('c').set('3')).toThrow('limits.maxLiveKeys')
    expect(() => state.draft.for('a').set('x'.repeat(1000))).toThrow('limits.maxLiveBytes')
    state.draft.for('b').delete()
    state.draft.for('c').set('3')
    expect([...'abc'].map((key) => state.draft.for(key).value)).toEqual(['1', '', '3'])
  })

  test('load once for all readers, and unload after the last and at stop', async () => {
    const { host, db, hooks, own, api } = await loadingApp()
    expect(() => own.for('a').set('early')).toThrow('is not loaded')
    const [one, two] = await Promise.all([record(api.text.for('a')), record(host.use(docs).text.for('a'))])
    await api.append('a')
    one.off()
    await delivered()
    expect([hooks.load.mock.calls, [...db]]).toEqual([[['a']], []])
    two.off()
    await api.append('b')
    expect([...db]).toEqual([['a', 'new!']])
    await host.stop()
    expect(db.get('b')).toBe('new!')
  })

  test('load again only once unload has finished, and keep a value whose unload failed', async () => {
    const { host, db, hooks, own, api } = await loadingApp()
    const written = deferred()
    hooks.unload.mockImplementationOnce((id, text) => written.promise.then(() => db.set(id, text)))
    hooks.unload.mockRejectedValueOnce(new Error('No room'))
    const first = await record(api.text.for('a'))
    own.for('a').set('one')
    first.off()
    const second = record(api.text.for('a'))
    await delivered()
    written.resolve()
    expect(await second).toEqual(['one'])
    own.for('a').set('two')
    ;(await second).off()
    await delivered()
    expect(await api.text.for('a').get()).toBe('two')
    expect(host.logs.some(({ text }) => text.includes('No room'))).toBe(true)
  })

  test('stay loaded for a handler that got them, when their last reader leaves', async () => {
    const { db, hooks, api } = await loadingApp()
    const seen = await record(api.text.for('a'))
    hooks.between.mockImplementation(() => {
      seen.off()
      return delivered()
    })
    await api.append('a')
    await delivered()
    expect(db.get('a')).toBe('new!')
  })

  test('fail their readers when load throws, reload when deleted, and make room by unloading', async () => {
    const { db, hooks, own, api } = await loadingApp({ maxLiveKeys: 2 })
    hooks.load.mockRejectedValueOnce(new Error('No such file'))
    await expect(api.text.for('a').get()).rejects.toThrow('No such file')
    const seen = await record(api.text.for('a'))
    db.set('a', 'changed')
    own.for('a').delete()
    await delivered()
    expect(seen).toEqual(['new', 'changed'])
    await api.append('b')
    await api.append('c')
    expect(db.get('b')).toBe('new!')
  })
})

describe('a mistake in the set-up is named', () => {
  const one = contract('one', { value: state(z.number()), theme: state(z.string(), { firstPaint: true }) })
  const theme = { initial: '' }

  test.each([
    [{ state: { theme } }, 'one.value has no value'],
    [{ state: { theme, value: { initial: 'x' } } }, 'Bad value for one.value'],
    [{ state: { theme, valeu: { initial: 1 } } }, 'Did you mean "value"'],
    [{ state: { theme, value: { initial: 1, load: () => 1 } } }, 'one or the other'],
    [{ state: { theme, value: { initial: 1, presist: true } } }, 'no option "presist"'],
    [{ state: { theme, value: { initial: 1 } }, authorize: () => true }, "can't go with `authorize`"],
  ])('%#', async (options, message) => {
    const host = await startedHost()
    await expect(host.register(implement(one, {}, options as never))).rejects.toThrow(message)
  })

  test('firstPaint with a key or a context', () => {
    expect(() => state(z.string(), { key: z.string(), firstPaint: true })).toThrow('`key`')
    expect(() => contract('two', { theme: one.theme }, { context: z.object({}) })).toThrow('`context`')
  })

  test('a state in a pool', async () => {
    const host = await startedHost()
    const pool = host.spawn((serve) => serve(todoService().definition), { size: 2 })
    await expect(pool.ready).rejects.toThrow("A pool can't own the state todos.list")
  })
})
