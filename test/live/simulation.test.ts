import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import * as z from 'zod'
import { contract, implement, type Live, liveQuery, method, state } from '../../shared/index.js'
import { createTestHost, type TestPage } from '../../testing/index.js'
import { runs } from '../faults/soak.js'

const Item = z.object({ id: z.number(), user: z.string() })
type Item = z.infer<typeof Item>
const HOWS = ['at once', 'after a wait', 'before a wait', 'refused', 'failing late'] as const

const board = contract(
  'board',
  {
    items: state(z.array(Item), { key: z.string() }),
    mine: liveQuery({ output: z.array(Item) }),
    add: method({ input: z.object({ id: z.number(), how: z.enum(HOWS), ms: z.number() }) }),
  },
  { context: z.object({ user: z.string() }) },
)

const wait = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms))

const service = implement(
  board,
  ({ state }) => ({
    async add({ id, how, ms }, { context: { user } }) {
      if (how === 'after a wait') await wait(ms)
      state.items.for(user).set((items) => [...items, { id, user }])
      if (how === 'before a wait' || how === 'failing late') await wait(ms)
      if (how === 'failing late') throw new Error('After the change')
    },
    async mine(_input, { context }) {
      const items = state.items.for(context.user).value
      if (items.length % 2) await wait(items.length % 5)
      return structuredClone(items)
    },
  }),
  {
    state: { items: { initial: [], persist: true } },
    authorize: (call) =>
      call.method === 'items'
        ? call.params === call.context.user
        : call.method !== 'add' || call.params.how !== 'refused',
  },
)

const USERS = ['ada', 'bob']
const window = fc.nat(2)
const step = fc.oneof(
  {
    weight: 10,
    arbitrary: fc.record({ add: window, how: fc.constantFrom(...HOWS), ms: fc.nat(6), guesses: fc.boolean() }),
  },
  { weight: 8, arbitrary: fc.record({ wait: fc.nat(8) }) },
  { weight: 2, arbitrary: fc.record({ slow: window, ms: fc.nat(5) }) },
  fc.record({ reload: window }),
  fc.record({ signIn: window, user: fc.constantFrom(...USERS, undefined) }),
  fc.record({ crash: fc.constant(true) }),
)

/** One window, and what its listeners may and must see. */
class Watcher {
  /** The users whose values may show: two while a sign-in is under way. */
  allowed = new Set(['ada'])
  user: string | undefined = 'ada'
  signIns = 0
  /** Goes up at anything after which a value may rightly be missing for a while. */
  upsets = 0
  /** Its own items that every value must now have. */
  expected = new Map<Live<Item[]>, Set<number>>()

  constructor(
    public page: TestPage,
    private readonly faults: string[],
  ) {
    this.listen()
  }

  get lives() {
    const api = this.page.use(board)
    return [api.mine, ...USERS.map((user) => api.items.for(user))]
  }

  upset() {
    this.upsets++
    this.expected.clear()
  }

  listen() {
    for (const live of this.lives) {
      const check = (items: Item[] = []) => {
        const ids = items.map(({ id }) => id)
        const fault = (what: string) => this.faults.push(`${this.page.name} saw ${what} in ${JSON.stringify(items)}`)
        if (new Set(ids).size < ids.length) fault('a change twice')
        if (items.some(({ user }) => !this.allowed.has(user))) fault("another user's item")
        for (const id of this.expected.get(live) ?? []) if (!ids.includes(id)) fault(`${id} go missing`)
      }
      const { page } = this
      live.subscribe((items) => page === this.page && check(items), { onError() {} })
    }
  }

  async add(id: number, { how, ms, guesses }: { how: (typeof HOWS)[number]; ms: number; guesses: boolean }) {
    const { user, upsets } = this
    const api = this.page.use(board)
    const isSettled = this.allowed.size === 1 && user !== undefined
    const lives = isSettled ? [api.mine, api.items.for(user)].filter(({ status }) => status === 'ready') : []
    const require = () => {
      for (const live of lives) this.expected.set(live, (this.expected.get(live) ?? new Set<number>()).add(id))
    }
    const optimistic = (set) => lives.forEach((live) => void set(live, (items) => [...items, { id, user }]))
    const called = api.add({ id, how, ms }, guesses ? { optimistic } : {})
    if (guesses && how !== 'refused' && this.isCalm()) require()
    await called
    if (this.upsets === upsets) {
      for (const { value } of lives)
        if (!value?.some((item) => item.id === id)) this.faults.push(`${id} is not in place`)
    }
    return id
  }

  isCalm = () => true

  async signIn(user: string | undefined) {
    const signIn = ++this.signIns
    this.upset()
    this.user = user
    this.allowed.add(user ?? '').add('in between')
    await this.page.setContext(user && { user })
    this.upset()
    if (signIn !== this.signIns) return
    this.allowed = new Set([user ?? ''])
    for (const { value } of this.lives)
      if (value?.some((item) => item.user !== user)) this.faults.push('A value stayed')
  }
}

afterEach(() => vi.useRealTimers())

test('every mirror ends equal to its owner, and no listener sees a change twice, undone, or against its context', async () => {
  vi.useFakeTimers()
  const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 60 }), async (steps) => {
    const host = createTestHost()
    const worker = host.spawn((serve) => serve(service), { restart: { max: 1000, delayMs: 1, maxDelayMs: 1 } })
    await host.start()
    const faults: string[] = []
    const watchers = [0, 1, 2].map(() => new Watcher(host.connect({ call: [board], context: { user: 'ada' } }), faults))
    const pending: Promise<unknown>[] = []
    let crashedAt = -Infinity
    // A mirror that has yet to hear of a crash still looks ready.
    for (const watcher of watchers) watcher.isCalm = () => Date.now() - crashedAt > 20
    await vi.advanceTimersByTimeAsync(1)
    for (const [id, each] of steps.entries()) {
      if ('add' in each) pending.push(watchers[each.add].add(id, each).catch(() => undefined))
      else if ('wait' in each) await vi.advanceTimersByTimeAsync(each.wait)
      else if ('slow' in each) host.setLatency(watchers[each.slow].page, each.ms)
      else if ('signIn' in each) pending.push(watchers[each.signIn].signIn(each.user))
      else if ('reload' in each) {
        const watcher = watchers[each.reload]
        watcher.upset()
        watcher.page = watcher.page.reload()
        watcher.listen()
      } else {
        for (const watcher of watchers) watcher.upset()
        crashedAt = Date.now()
        host.crash(worker)
      }
    }
    await vi.advanceTimersByTimeAsync(500)
    const acknowledged = (await Promise.all(pending)).filter((id) => id !== undefined)
    const owned = await Promise.all(USERS.map((key) => host.live(board.items, { key }).get()))
    expect(faults).toEqual([])
    expect(owned.flat().map(({ id }) => id)).toEqual(expect.arrayContaining(acknowledged))
    for (const { user, lives } of watchers) {
      const own = owned[USERS.indexOf(user as string)]
      expect(lives.map(({ value }) => value)).toEqual([own, ...USERS.map((each) => (each === user ? own : undefined))])
    }
    await host.stop()
  })
  await fc.assert(property, runs(60))
})
