import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { contract, event, implement, method, type Peer, stream } from '../../../shared/index.js'
import { createTestHost } from '../../../testing/test-host.js'
import { runs } from '../soak.js'

const Job = z.object({ token: z.number(), ms: z.number() })
const members = {
  work: method({ input: Job, output: z.number() }),
  items: stream({ input: Job, item: z.number() }),
  done: event(z.number()),
}
const [inMain, inWorker, inPool, inWindow] = ['inMain', 'inWorker', 'inPool', 'inWindow'].map((name) =>
  contract(name, members),
)
const TARGETS = [inMain, inWorker, inPool, inWindow]
const GRANTS = [
  { call: TARGETS, serve: [inWindow] },
  { call: TARGETS },
  { call: ['inPool.work'], serve: [inWindow] },
  {},
]
const CODES = ['CANCELLED', 'TIMEOUT', 'PEER_GONE', 'FORBIDDEN', 'METHOD_NOT_FOUND', 'QUEUE_FULL']

const upTo = (count: number) => fc.nat(count - 1)
const step = (kind: string, weight: number, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }),
})
const use = { caller: upTo(5), target: upTo(4), window: upTo(2), ms: fc.constantFrom(0, 3, 50) }
const script = fc.array(
  fc.oneof(
    step('call', 10, {
      ...use,
      timeoutMs: fc.constantFrom(Infinity, Infinity, 20),
      attempts: fc.constantFrom(1, 1, 3),
    }),
    step('stream', 3, use),
    step('subscribe', 2, use),
    step('cancel', 3, { which: fc.nat() }),
    step('microtasks', 6, { count: upTo(60) }),
    step('wait', 4, { ms: fc.constantFrom(0, 2, 30, 200) }),
    step('reload', 1, { window: upTo(2) }),
    step('crashPage', 1, { window: upTo(2) }),
    step('reopen', 1, { window: upTo(2) }),
    step('grant', 2, { window: upTo(2), grant: upTo(GRANTS.length) }),
    step('crashWorker', 2, { worker: upTo(2) }),
    step('restart', 1, { worker: upTo(2) }),
    step('latency', 2, { place: upTo(4), ms: fc.constantFrom(0, 1, 7) }),
  ),
  { maxLength: 60, size: 'max' },
)

const ignore = () => {}

async function simulate(steps) {
  const starts = new Map<number, number>()
  let running = 0
  const track = async ({ token, ms }, signal) => {
    starts.set(token, (starts.get(token) ?? 0) + 1)
    if (ms === 0 || signal.aborted) return
    await new Promise((resolve) => {
      setTimeout(resolve, ms)
      signal.addEventListener('abort', resolve)
    })
  }
  const serviceOf = (target) =>
    implement(target, (service) => ({
      async work(job, call) {
        running++
        await track(job, call.signal)
        running--
        service.emit.done(job.token)
        return job.token
      },
      async *items(job, call) {
        running++
        try {
          yield 0
          await track(job, call.signal)
          yield* [1, 2]
        } finally {
          running--
        }
      },
    }))

  const host = createTestHost()
  void host.register(serviceOf(inMain))
  const restart = { max: 1000, delayMs: 5, maxDelayMs: 5 }
  const workerPeers: Peer[] = []
  const entry = (target) => (serve) => workerPeers.push(serve(serviceOf(target)))
  const workers = [
    host.spawn(entry(inWorker), { name: 'worker', serves: [inWorker], restart }),
    host.spawn(entry(inPool), { name: 'pool', serves: [inPool], restart, size: 2, queue: { max: 4 } }),
  ]
  await host.start()
  const names = ['one', 'two', 'worker', 'pool']
  const everyPage = []
  const serve = (page) => {
    if (!everyPage.includes(page)) everyPage.push(page)
    page.register(serviceOf(inWindow)).catch(ignore)
    return page
  }
  const connect = (window) => serve(host.connect({ name: names[window], ...GRANTS[0] }))
  const pages = [connect(0), connect(1)]

  const uses = []
  const begin = ({ caller, target, window, ms, attempts = 1 }, run) => {
    const peer = [pages[0], pages[1], host, workerPeers.at(-1), workerPeers[0]][caller]
    const api = peer.use(TARGETS[target], target === 3 ? { peer: names[window] } : undefined)
    const use = { token: uses.length, attempts, controller: new AbortController(), outcomes: [] }
    uses.push(use)
    run(api, { token: use.token, ms }, use.controller.signal).then(
      (isRight) => use.outcomes.push(isRight ? 'OK' : 'a wrong reply'),
      (error) => use.outcomes.push(CODES.includes(error.code) ? 'OK' : String(error)),
    )
    return use
  }
  const subscriptions = []
  const actions = {
    call: ({ timeoutMs, ...step }) =>
      void begin(step, async (api, job, signal) => {
        return (await api.work(job, { signal, timeoutMs, retry: { attempts: step.attempts } })) === job.token
      }),
    stream: (step) =>
      void begin(step, async (api, job, signal) => {
        const items = []
        for await (const item of api.items(job, { signal })) items.push(item)
        return items.join() === '0,1,2'
      }),
    subscribe: (step) =>
      void subscriptions.push(
        begin(step, async (api, _job, signal) => {
          const heard = []
          for await (const token of api.done.subscribe({ signal })) heard.push(token)
          return heard.every((token) => heard.filter((each) => each === token).length <= starts.get(token))
        }),
      ),
    cancel: ({ which }) => uses[which % uses.length]?.controller.abort(),
    async microtasks({ count }) {
      for (let turn = 0; turn < count; turn++) await undefined
    },
    wait: ({ ms }) => vi.advanceTimersByTimeAsync(ms),
    reload({ window }) {
      pages[window] = serve(pages[window].reload())
    },
    crashPage: ({ window }) => pages[window].crash(),
    reopen({ window }) {
      pages[window].close()
      pages[window] = connect(window)
    },
    grant({ window, grant }) {
      void pages[window].update(GRANTS[grant])
      serve(pages[window])
    },
    crashWorker: ({ worker }) => host.crash(workers[worker], workers[worker].pids[0]),
    restart: ({ worker }) => void workers[worker].restart().catch(ignore),
    latency: ({ place, ms }) => host.setLatency(names[place], ms),
  }
  for (const each of steps) {
    const pause = actions[each.kind](each)
    if (pause) await pause
  }

  // A call without a deadline may wait for a window that is granted a service, so each window now serves it.
  for (const window of [0, 1]) {
    actions.reload({ window })
    actions.grant({ window, grant: 0 })
  }
  await vi.advanceTimersByTimeAsync(4000)
  for (const { controller } of subscriptions) controller.abort()
  await vi.advanceTimersByTimeAsync(100)

  expect(uses.map(({ outcomes }) => outcomes)).toEqual(uses.map(() => ['OK']))
  expect(uses.filter(({ token, attempts }) => starts.get(token) > attempts)).toEqual([])
  expect(running).toBe(0)
  for (const peer of [host, ...everyPage, ...workerPeers]) {
    expect(peer.stats()).toMatchObject({ pending: 0, streams: 0, subscriptions: 0, queued: 0 })
    const { links, ledger, server } = peer.endpoint
    const loads = [
      ledger.onLinks,
      ...[...links.all].map(({ opened }) => opened),
      ...[...server.callers].flatMap(({ load, heldBytes }) => [load, { heldBytes }]),
    ]
    expect(loads.flatMap(Object.values).filter(Boolean)).toEqual([])
  }
  expect(workers[1].stats()).toMatchObject({ queued: 0, running: 0 })
  expect(host.stats().links).toBe(2 + workers.flatMap(({ pids }) => pids).length)

  const stopped = host.stop()
  await vi.advanceTimersByTimeAsync(1000)
  await stopped
  expect([host, ...everyPage, ...workerPeers].filter((peer) => peer.stats().links > 0)).toEqual([])
}

afterEach(() => vi.useRealTimers())

test('through calls, cancels, crashes, reloads and grant changes, every call settles once and nothing is left', () =>
  fc.assert(
    fc.asyncProperty(script, (steps) => {
      vi.useFakeTimers()
      return simulate(steps).finally(() => vi.clearAllTimers())
    }),
    runs(100),
  ))
