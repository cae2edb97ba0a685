import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import * as z from 'zod'
import { contract, event, implement, method, stream } from '../../../shared/index.js'
import { CALL, OPEN } from '../../../shared/protocol/frames.js'
import { pack } from '../../../shared/values/pack.js'
import { createTestHost } from '../../../testing/test-host.js'
import { RawPage } from '../raw-page.js'
import { runs } from '../soak.js'

// Each user may use only the room with that user's name.

const USERS = ['ada', 'bob', 'cy']
const Job = z.object({ room: z.string(), window: z.number(), ms: z.number(), via: z.number().optional() })
const members = {
  work: method({ input: Job }),
  items: stream({ input: Job, item: z.number() }),
  said: event(z.number(), { key: z.string() }),
}
const TARGETS = ['inMain', 'inWorker', 'inPool', 'inWindow'].map((name) =>
  contract(name, members, { context: z.object({ user: z.string() }) }),
)
const [inMain, inWorker, inPool, inWindow] = TARGETS
/** These check nothing themselves, and hand each call on. */
const RELAYS = ['relayInMain', 'relayInWorker'].map((name) => contract(name, members))

const upTo = (count: number) => fc.nat(count - 1)
const step = (kind: string, weight: number, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }),
})
const use = { window: upTo(2), target: upTo(4), relay: upTo(4), guess: upTo(9), ms: fc.constantFrom(0, 3, 50) }
const script = fc.array(
  fc.oneof(
    step('call', 6, use),
    step('stream', 4, use),
    step('subscribe', 3, use),
    step('signIn', 6, { window: upTo(2), user: upTo(4) }),
    step('emit', 4),
    step('microtasks', 5, { count: upTo(60) }),
    step('wait', 5, { ms: fc.constantFrom(0, 2, 30, 200) }),
    step('reload', 1, { window: upTo(2) }),
    step('crashWorker', 1, { worker: upTo(3) }),
    step('latency', 3, { place: upTo(6), ms: fc.constantFrom(0, 1, 7) }),
  ),
  { maxLength: 60, size: 'max' },
)

const ignore = () => {}
const wait = (ms) => ms > 0 && new Promise((resolve) => setTimeout(resolve, ms))

async function simulate(steps, authorizeMs, seen) {
  /** For each window: its user, and the earlier ones whose replacement hasn't been confirmed. */
  const users = [[{ user: 'ada' }], [{ user: 'bob' }]]
  const violations = []
  const check = (what, { window, room }) => {
    seen[what] = (seen[what] ?? 0) + 1
    if (!users[window].some(({ user }) => user === room)) violations.push(`${what} of ${room} in window ${window}`)
  }
  const emitters = new Set<(room: string) => void>()
  const serviceOf = (target) =>
    implement(
      target,
      ({ emit, onStop }) => {
        const emitter = (room) => emit.said.for(room)(0)
        emitters.add(emitter)
        onStop(() => emitters.delete(emitter))
        return {
          async work(job) {
            check('start', job)
            await wait(job.ms)
          },
          async *items(job) {
            check('start', job)
            for (let item = 0; item < 8; item++) yield (await wait(job.ms)) || item
          },
        }
      },
      {
        authorize({ params, context }) {
          const isAllowed = (params.room ?? params) === context.user
          return authorizeMs === undefined ? isAllowed : Promise.resolve(wait(authorizeMs)).then(() => isAllowed)
        },
      },
    )
  const relayOf = (relay) =>
    implement(relay, {
      work: (job, call) => call.use(TARGETS[job.via]).work(job),
      items: (job, call) => call.use(TARGETS[job.via]).items(job),
    })

  const host = createTestHost()
  host.register([serviceOf(inMain), relayOf(RELAYS[0])])
  const restart = { max: 1000, delayMs: 1, maxDelayMs: 1 }
  const workers = [
    host.spawn((serve) => serve(serviceOf(inWorker)), { serves: [inWorker], restart }),
    host.spawn((serve) => serve(serviceOf(inPool)), { serves: [inPool], size: 2, concurrency: 4, restart }),
    host.spawn((serve) => serve(relayOf(RELAYS[1])), { serves: [RELAYS[1]], restart }),
  ]
  const server = host.connect({ serve: [inWindow] })
  server.register(serviceOf(inWindow))
  const pages = users.map(([context]) => host.connect({ call: ['*'], context }))
  const started = host.start()
  await vi.advanceTimersByTimeAsync(10)
  await started

  const pending = []
  const open = ({ window, target, relay, guess, ms }) => {
    const job = { window, ms, via: target, room: USERS[guess] ?? users[window].at(-1).user ?? 'ada' }
    return { job, direct: pages[window].use(TARGETS[target]), api: pages[window].use(RELAYS[relay] ?? TARGETS[target]) }
  }
  const actions = {
    call(step) {
      const { api, job } = open(step)
      pending.push(api.work(job).then(() => check('result', job), ignore))
    },
    stream(step) {
      const { api, job } = open(step)
      const read = async () => {
        for await (const _ of api.items(job)) check('item', job)
      }
      pending.push(read().catch(ignore))
    },
    subscribe(step) {
      const { direct, job } = open(step)
      direct.said.for(job.room).subscribe(() => check('event', job), { onError: ignore })
    },
    signIn({ window, user }) {
      const next = { user: USERS[user] }
      users[window].push(next)
      const confirm = () => users[window].splice(0, Math.max(0, users[window].indexOf(next)))
      pending.push(pages[window].setContext(next.user && next).then(confirm))
    },
    emit() {
      for (const emit of emitters) for (const room of USERS) emit(room)
    },
    async microtasks({ count }) {
      for (let left = count; left > 0; left--) await undefined
    },
    wait: ({ ms }) => vi.advanceTimersByTimeAsync(ms),
    reload({ window }) {
      pages[window] = pages[window].reload()
    },
    crashWorker: ({ worker }) => host.crash(workers[worker]),
    latency: ({ place, ms }) => host.setLatency([...pages, server, ...workers][place], ms),
  }
  for (const each of steps) {
    const done = actions[each.kind](each)
    if (done) await done
  }
  await vi.advanceTimersByTimeAsync(5000)
  await Promise.all(pending)
  expect(violations).toEqual([])
  const stopped = host.stop()
  await vi.advanceTimersByTimeAsync(1000)
  await stopped
}

afterEach(() => vi.useRealTimers())

test('once setContext resolves, nothing that only the old context allowed starts or is delivered', async () => {
  const seen = {}
  await fc.assert(
    fc.asyncProperty(script, fc.constantFrom(undefined, 0, 5), (steps, authorizeMs) => {
      vi.useFakeTimers()
      return simulate(steps, authorizeMs, seen).finally(() => vi.clearAllTimers())
    }),
    runs(80),
  )
  expect(Object.keys(seen).sort()).toEqual(['event', 'item', 'result', 'start'])
})

test('whatever frames a page writes, a handler sees only the context that the host gave it', async () => {
  const seen = new Set()
  const spy = (target) => implement(target, { work: (_, { context }) => void seen.add(context.user), items: () => [] })
  const host = createTestHost()
  host.register(spy(inMain))
  host.spawn((serve) => serve(spy(inWorker)), { serves: [inWorker] })
  await host.start()
  const job = { room: '', window: 0, ms: 0 }
  // So that there are numbers to borrow.
  for (const target of [inMain, inWorker]) await host.use(target, { context: { user: 'root' } }).work(job)
  seen.clear()
  const root = { user: 'root' }
  const claim = fc.oneof(
    fc.nat(3),
    fc.constantFrom(root, { value: root }, { whole: root }),
    fc.anything({ maxDepth: 2 }),
  )
  const forgery = fc.record({
    address: fc.constantFrom('$contexts', '$peer', '$host'),
    method: fc.constantFrom('state', 'forget', 'restamp', 'accept', 'welcome', 'contextChanged'),
    params: fc.record({ id: fc.nat(3), context: claim, stamp: claim, peer: fc.constantFrom('main', 'window:2') }),
    context: claim,
  })
  const window = host.addWindow('raw', { call: ['*'], context: { user: 'guest' } })
  await fc.assert(
    fc.asyncProperty(fc.array(forgery, { minLength: 1, maxLength: 5 }), async (forgeries) => {
      const [near, far] = host.platform.createChannel('main', 'raw')
      window.admit(far, {})
      const page = new RawPage(near)
      for (const [link, target] of [
        [await page.linkToWorker(), 'inworker:0'],
        [page.host, 'inmain:0'],
      ]) {
        for (const { address, method, params, context } of forgeries) {
          link.write([OPEN, 0, CALL, address, method, [params, 0], Infinity])
          await link.open(CALL, target, 'work', pack(job), { context })
        }
      }
      page.close()
    }),
    runs(60),
  )
  await host.stop()
  expect([...seen]).toEqual(['guest'])
})
