import { describe, expect, onTestFinished, test, vi } from 'vitest'
import * as z from 'zod'
import { deferred } from '../../shared/base/async.js'
import {
  contract,
  type Handlers,
  implement,
  liveQuery,
  method,
  type ServiceContext,
  state,
} from '../../shared/index.js'
import { delivered, never, startedHost } from '../helpers/started-host.js'
import { bytesTo, ids, record, rows, Todo, todo, todoService, todos } from './todos.js'

const db = contract('db', {
  find: liveQuery({ input: z.string(), output: z.array(Todo), errors: { LOCKED: z.string() } }),
  slow: liveQuery({ output: z.number(), timeoutMs: 10 }),
  touch: method({ input: z.string() }),
})
type Find = Handlers<typeof db>['find']

function dbService(find: Find, slow: Handlers<typeof db>['slow'] = () => 0) {
  return implement(db, ({ invalidate }) => ({ find, slow, touch: (tag) => invalidate(tag) }))
}

async function dbApp(...handlers: Parameters<typeof dbService>) {
  const host = await startedHost([dbService(...handlers)])
  const page = host.connect({ call: [db] })
  return { host, page, api: page.use(db) }
}

describe('a live query', () => {
  test('sends the one row that changed of 1,000 fresh ones, before the call that changed it resolves', async () => {
    let done = -1
    const { api, page } = await dbApp((_text, call) => {
      call.dependsOn('rows')
      return rows(1000).map(({ id }) => todo(id, id === done))
    })
    const seen = await record(api.find.for(''))
    const bytes = bytesTo(page)
    done = 500
    await api.touch('rows')
    expect(seen[1]?.filter((row, index) => row !== seen[0]?.[index])).toEqual([todo(500, true)])
    expect(bytes()).toBeLessThan(300)
  })

  test('runs for its own tags alone, once for a burst, and for each peer apart', async () => {
    const find = vi.fn<Find>((tag, call) => {
      call.dependsOn(tag)
      return []
    })
    const { host, api } = await dbApp(find)
    const seen = await record(api.find.for('a'))
    await record(api.find.for('a'))
    await record(host.use(db).find.for('a'))
    await api.touch('b')
    expect(find).toHaveBeenCalledTimes(2)
    await Promise.all([api.touch('a'), api.touch('a'), api.touch('a')])
    await delivered()
    expect(find).toHaveBeenCalledTimes(4)
    expect(seen).toHaveLength(1)
  })

  test('runs again if a tag is invalidated in mid-run, even before the run has named it', async () => {
    const gate = deferred()
    let version = 0
    const { api, host } = await dbApp(async (_text, call) => {
      const read = version
      await gate.promise
      call.dependsOn('rows')
      return [todo(read)]
    })
    const live = api.find.for('')
    live.subscribe(() => {})
    await delivered()
    version = 1
    const own = api.touch('rows').then(() => ids(live.value))
    // A caller with no mirror waits for no query.
    await host.use(db).touch('rows')
    gate.resolve()
    expect(await own).toEqual([1])
  })

  test('runs again when a state that it read changes, after an await too, and in another service too', async () => {
    const own = todoService()
    const find: Find = async (how, call) => {
      await undefined
      return how === 'direct' ? own.service.state.list.value : call.use(todos).list.get()
    }
    const host = await startedHost([own.definition, dbService(find)])
    const api = host.connect({ call: [db] }).use(db)
    const [direct, mirrored] = [await record(api.find.for('direct')), await record(api.find.for('mirrored'))]
    for (const id of [1, 2]) {
      own.service.state.list.set([todo(id)])
      await delivered()
    }
    expect([direct.map(ids), mirrored.map(ids)]).toEqual(Array(2).fill([[], [1], [2]]))
    direct.off()
    mirrored.off()
    await delivered()
    expect(host.stats().subscriptions).toBe(0)
  })

  test('shows a failed run as an error beside its last value, and recovers', async () => {
    let isLocked = false
    const { api } = await dbApp((_text, call) => {
      if (isLocked) call.fail('LOCKED', 'by someone')
      call.dependsOn('rows')
      return [todo(1)]
    })
    const live = api.find.for('')
    const onError = vi.fn()
    await live.subscribe(() => {}, { onError }).ready
    isLocked = true
    await api.touch('rows')
    expect([live.status, live.error?.data, ids(live.value)]).toEqual(['error', 'by someone', [1]])
    isLocked = false
    await api.touch('rows')
    expect([live.status, live.error, onError.mock.calls.length]).toEqual(['ready', undefined, 1])
  })

  test('has a deadline for each run, and its signal aborts then and when its reader leaves', async () => {
    const signals: AbortSignal[] = []
    const hang = (_input: unknown, { signal }: { signal: AbortSignal }) => {
      signals.push(signal)
      return never() as never
    }
    const { api } = await dbApp(hang, hang)
    await expect(api.slow.subscribe(() => {}).ready).rejects.toMatchObject({ code: 'TIMEOUT' })
    const off = api.find.for('').subscribe(() => {})
    await delivered()
    off()
    await delivered()
    expect(signals.map(({ reason }) => reason.code)).toEqual(['TIMEOUT', 'CANCELLED'])
  })

  test("doesn't hold up a call that changed nothing of it, nor any call past its deadline", async () => {
    let runs = 0
    const { api } = await dbApp((_text, call) => {
      call.dependsOn('rows')
      return runs++ === 0 ? [] : (never() as never)
    })
    await record(api.find.for(''))
    await api.touch('rows', { timeoutMs: 10 })
    await api.touch('other', { timeoutMs: Infinity })
    expect(runs).toBe(2)
  })
})

describe('in a pool', () => {
  test('a pool shrinks around its readers, since moving them would run their queries and grow it again', async () => {
    vi.useFakeTimers()
    onTestFinished(() => void vi.useRealTimers())
    const host = await startedHost()
    const find = vi.fn(() => new Promise<never[]>((resolve) => setTimeout(resolve, 5, [])))
    const pool = host.spawn((serve) => serve(dbService(find)), { size: { min: 1, max: 3 }, idleMs: 50 })
    await pool.ready
    const api = host.connect({ call: [db] }).use(db)
    const read = (texts: string) => [...texts].map((text) => api.find.for(text).subscribe(() => {}))
    const offs = read('abcdef')
    await vi.advanceTimersByTimeAsync(30)
    expect(pool.pids).toHaveLength(3)
    offs.push(...read('ghi'))
    await vi.advanceTimersByTimeAsync(20_000)
    expect(find).toHaveBeenCalledTimes(9)
    for (const off of offs) off()
    await vi.advanceTimersByTimeAsync(20_000)
    expect(pool.pids).toHaveLength(1)
  })

  test('a run holds a slot only while it runs, and invalidate reaches every process', async () => {
    const host = await startedHost()
    let version = 0
    let gate: Promise<void> | undefined
    const processes = new Set<unknown>()
    const entry = () => {
      const find: Find = async (_text, call) => {
        processes.add(find)
        call.dependsOn('rows')
        await gate
        return [todo(version)]
      }
      return dbService(find)
    }
    const pool = host.spawn((serve) => serve(entry()), { size: 3 })
    await vi.waitFor(() => expect(host.endpoint.router.directory.get('db:0')?.[0]?.peers).toHaveLength(3))
    const api = host.connect({ call: [db] }).use(db)
    const lives = [...'abcdef'].map((text) => api.find.for(text))
    for (const live of lives) live.subscribe(() => {})
    await vi.waitFor(() => expect(lives.map(({ status }) => status)).toEqual(Array(6).fill('ready')))
    expect([processes.size, pool.stats().running]).toEqual([3, 0])
    version = 1
    await api.touch('rows')
    expect(lives.map(({ value }) => ids(value))).toEqual(Array(6).fill([1]))
    const opened = deferred()
    gate = opened.promise
    await host.use(db).touch('rows')
    await delivered()
    expect(pool.stats()).toMatchObject({ running: 3, queued: 3 })
    opened.resolve()
  })
})

describe('with a context', () => {
  const mail = contract(
    'mail',
    { inbox: liveQuery({ output: z.string() }), shared: state(z.string(), { key: z.string() }) },
    { context: z.object({ user: z.string() }) },
  )
  const service = (gate: () => unknown = () => {}) =>
    implement(
      mail,
      (_service: ServiceContext<typeof mail>) => ({
        async inbox(_input, { context }) {
          await gate()
          return `for ${context.user}`
        },
      }),
      {
        state: { shared: { load: (user) => `of ${user}` } },
        authorize: (call) => call.method === 'inbox' || call.params === call.context.user,
      },
    )

  test("one user's values are gone when setContext resolves, and the next one's come", async () => {
    const gate = vi.fn()
    const host = await startedHost([service(gate)])
    const page = host.connect({ call: [mail], context: { user: 'ada' } })
    const api = page.use(mail)
    const [inbox, ada] = [await record(api.inbox), await record(api.shared.for('ada'))]
    const bob = api.shared.for('bob')
    await expect(bob.subscribe(() => {}).ready).rejects.toMatchObject({ code: 'FORBIDDEN' })
    const slow = deferred()
    gate.mockReturnValue(slow.promise)
    await page.setContext({ user: 'bob' })
    expect([api.inbox.value, api.shared.for('ada').value]).toEqual([undefined, undefined])
    slow.resolve()
    await delivered()
    expect(bob.value).toBe('of bob')
    await page.setContext(undefined)
    await delivered()
    expect([api.inbox.status, bob.value]).toEqual(['error', undefined])
    await page.setContext({ user: 'ada' })
    await delivered()
    expect(inbox).toEqual(['for ada', undefined, 'for bob', undefined, 'for ada'])
    expect(ada).toEqual(['of ada', undefined, 'of ada'])
  })

  test('a value whose owner is away is dropped too', async () => {
    const host = await startedHost()
    const unregister = await host.register(service())
    const page = host.connect({ call: [mail], context: { user: 'ada' } })
    const seen = await record(page.use(mail).inbox)
    await unregister()
    await page.setContext({ user: 'bob' })
    expect(seen).toEqual(['for ada', undefined])
  })

  test('a sign-out is one error, which stays while the mirror is tried again', async () => {
    const host = await startedHost([service()])
    const page = host.connect({ call: [mail], context: { user: 'ada' } })
    const { inbox } = page.use(mail)
    const [onStatus, onError] = [vi.fn(), vi.fn()]
    await inbox.subscribe(() => {}, { onStatus, onError }).ready
    onStatus.mockClear()
    await page.setContext(undefined)
    await delivered()
    expect([new Set(onStatus.mock.calls.flat()), onError.mock.calls.length]).toEqual([new Set(['error']), 1])
    host.setLatency(page, 1)
    await page.setContext({ user: 'bob' })
    expect(await inbox.get()).toBe('for bob')
  })

  test('so is one whose new owner has yet to answer', async () => {
    const host = await startedHost()
    const unregister = await host.register(service())
    const page = host.connect({ call: [mail], context: { user: 'ada' } })
    const seen = await record(page.use(mail).shared.for('ada'))
    await unregister()
    await host.register({ ...service(), authorize: never })
    await delivered()
    await page.setContext({ user: 'bob' })
    expect(seen).toEqual(['of ada', undefined])
  })

  test('main has a mirror for each user that it acts for', async () => {
    const host = await startedHost([service()])
    const inboxOf = (user: string) => record(host.use(mail, { context: { user } }).inbox)
    expect([await inboxOf('ada'), await inboxOf('bob')]).toEqual([['for ada'], ['for bob']])
  })
})
