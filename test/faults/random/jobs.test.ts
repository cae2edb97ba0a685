import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import * as z from 'zod'
import { hasEnded } from '../../../shared/contract/job.js'
import { contract, implement, job } from '../../../shared/index.js'
import { createTestHost } from '../../../testing/test-host.js'
import { runs } from '../soak.js'

// A run counts from where it is up to `STEPS`. `tag` is different at each start, so it names the run.

const STEPS = 4
const Input = z.object({ tag: z.number(), ms: z.number(), deafMs: z.number(), throws: z.boolean() })
const count = job({ input: Input, state: z.array(z.number()), output: z.number() })
const [inMain, inWorker, inPool] = ['inMain', 'inWorker', 'inPool'].map((name) =>
  contract(name, { plain: count, durable: count }),
)
const inWindow = contract('inWindow', { plain: count })
const JOBS = [inMain, inWorker, inPool, inWindow].flatMap((each) =>
  Object.keys(each.$members).map((member) => [each, member] as const),
)
const EXPECTED = ['CONFLICT', 'JOB_NOT_FOUND', 'CANCELLED', 'PEER_GONE', 'PERSIST_FAILED', 'INTERNAL_ERROR']

const upTo = (count: number) => fc.nat(count - 1)
const step = (kind: string, weight: number, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }),
})
const aim = { window: upTo(2), target: upTo(2), id: fc.constantFrom('a', 'b', 'c') }
const start = {
  ...aim,
  resume: fc.boolean(),
  ms: fc.constantFrom(0, 5, 100),
  deafMs: fc.constantFrom(0, 0, 40),
  throws: fc.constantFrom(false, false, false, true),
}
const script = fc.array(
  fc.oneof(
    step('start', 8, start),
    step('cancelAndResume', 4, start),
    step('cancel', 2, aim),
    step('remove', 2, aim),
    step('result', 3, aim),
    step('microtasks', 3, { count: upTo(60) }),
    step('wait', 8, { ms: fc.constantFrom(0, 2, 30, 200) }),
    step('reload', 1, { window: upTo(3) }),
    step('crash', 3, { worker: upTo(2), process: upTo(2) }),
    step('restart', 1, { worker: upTo(2) }),
    step('fillDisk', 1, { isFull: fc.boolean() }),
    step('latency', 2, { place: upTo(5), ms: fc.constantFrom(0, 1, 7) }),
  ),
  { maxLength: 50, size: 'max' },
)

const wait = (ms) => ms > 0 && new Promise((resolve) => setTimeout(resolve, ms))

async function simulate(steps, targets: number[], seen: Set<string>) {
  const violations: string[] = []
  const check = (isRight, what) => isRight || violations.push(what)
  /** By job and id: the peer whose handler runs. One in a process that has ended is only a leftover of the test host. */
  const handlers = new Map<string, { peer }>()
  const serviceOf = (target) =>
    implement(
      target,
      ({ peer }) => {
        const handler = async ({ tag, ms, deafMs, throws }, job) => {
          const key = `${job.name} ${job.id}`
          const other = handlers.get(key)?.peer
          check(!other || (other !== host && !host.sessions.get(other.info.id)), `two handlers of ${key}`)
          const own = { peer }
          handlers.set(key, own)
          if (job.resumed) seen.add('resumed')
          try {
            for (let at = job.state.length; at < STEPS && !job.signal.aborted; at++) {
              await wait(ms)
              job.set((state) => [...state, at])
              if (at % 2 === 1) await job.checkpoint().catch(() => {})
            }
            await wait(job.signal.aborted ? deafMs : 0)
            if (throws) throw new Error('As asked')
            return tag
          } finally {
            if (handlers.get(key) === own) handlers.delete(key)
          }
        }
        return Object.fromEntries(Object.keys(target.$members).map((name) => [name, handler]))
      },
      {
        jobs: {
          plain: { initial: [], concurrency: 2 },
          ...(target.durable && { durable: { initial: [], concurrency: 2, durable: true } }),
        },
      },
    )

  const host = createTestHost()
  host.register(serviceOf(inMain))
  const restart = { max: 1000, delayMs: 1, maxDelayMs: 1 }
  const workers = [
    host.spawn((serve) => serve(serviceOf(inWorker)), { serves: [inWorker], restart }),
    host.spawn((serve) => serve(serviceOf(inPool)), { serves: [inPool], size: 2, restart }),
  ]
  const pages = [host.connect({ call: ['*'] }), host.connect({ call: ['*'] }), host.connect({ serve: [inWindow] })]
  const jobAt = (window, target) => {
    const [served, member] = JOBS[targets[target]]
    return pages[window].use(served)[member]
  }
  /** How each run was first seen to have ended, by its tag. */
  const ends = new Map<number, string>()
  const setUp = (window) => {
    if (window === 2) return void pages[2].register(serviceOf(inWindow)).catch(() => {})
    for (const target of [0, 1]) {
      const ended = new Set()
      const inspect = ({ input: { tag }, status, state, output, ...run }) => {
        check(
          state.every((at, index) => at === index),
          `the state ${state}`,
        )
        check(status !== 'done' || (output === tag && state.length === STEPS), `the end of ${tag}`)
        check(hasEnded({ status }) || !ended.has(tag), `${tag} is ${status} again`)
        if (!hasEnded({ status })) return
        const end = `${status} ${run.error?.code ?? ''}`
        check((ends.get(tag) ?? end) === end, `${tag} ended as ${ends.get(tag)}, and as ${end}`)
        ends.set(tag, end)
        ended.add(tag)
        seen.add(end.trim())
      }
      jobAt(window, target).runs.subscribe((list) => list?.forEach(inspect), { onStatus() {} })
    }
  }
  for (const window of pages.keys()) setUp(window)
  const started = host.start()
  await vi.advanceTimersByTimeAsync(10)
  await started

  let [open, lastTag] = [0, 0]
  const ask = (promise) => {
    open++
    promise.catch((error) => check(EXPECTED.includes(error.code), String(error))).finally(() => open--)
  }
  const byId = (name) => (step) => ask(jobAt(step.window, step.target)[name](step.id))
  const actions = {
    start: ({ window, target, id, resume, ms, deafMs, throws }) =>
      ask(jobAt(window, target).start({ tag: ++lastTag, ms, deafMs, throws }, { id, resume })),
    cancelAndResume(step) {
      actions.cancel(step)
      actions.start({ ...step, resume: true })
    },
    cancel: byId('cancel'),
    remove: byId('remove'),
    result: byId('result'),
    async microtasks({ count }) {
      for (let left = count; left > 0; left--) await undefined
    },
    wait: ({ ms }) => vi.advanceTimersByTimeAsync(ms),
    reload({ window }) {
      pages[window] = pages[window].reload()
      setUp(window)
    },
    crash: ({ worker, process }) => host.crash(workers[worker], workers[worker].pids.at(-process)),
    restart: ({ worker }) => ask(workers[worker].restart()),
    fillDisk({ isFull }) {
      host.disk.isFull = isFull
    },
    latency: ({ place, ms }) => host.setLatency([...pages, ...workers][place], ms),
  }
  for (const each of steps) {
    const done = actions[each.kind](each)
    if (done) await done
  }
  host.disk.isFull = false
  await vi.advanceTimersByTimeAsync(20_000)

  expect({ violations, open }).toEqual({ violations: [], open: 0 })
  const tables = [0, 1].map((target) => jobAt(0, target).runs.value)
  expect([0, 1].map((target) => jobAt(1, target).runs.value)).toEqual(tables)
  expect(tables.flat().filter((run) => !hasEnded(run))).toEqual([])
  expect(workers[1].stats().running).toBe(0)
  const stopped = host.stop()
  await vi.advanceTimersByTimeAsync(1000)
  await stopped

  const next = createTestHost({ disk: host.disk })
  next.register([inMain, inWorker, inPool].map(serviceOf))
  await next.start()
  for (const [target, table] of tables.entries()) {
    const [served, member] = JOBS[targets[target]]
    if (member === 'durable') expect(await next.use(served).durable.runs.get()).toEqual(table)
  }
  await next.stop()
}

afterEach(() => vi.useRealTimers())

test('each run ends once, an id has one handler at a time, and the next launch has the same durable runs', async () => {
  const seen = new Set<string>()
  const targets = fc.uniqueArray(upTo(JOBS.length), { minLength: 2, maxLength: 2 })
  await fc.assert(
    fc.asyncProperty(script, targets, (steps, targets) => {
      vi.useFakeTimers()
      return simulate(steps, targets, seen).finally(() => vi.clearAllTimers())
    }),
    runs(60),
  )
  expect([...seen].sort()).toEqual(['cancelled', 'done', 'failed INTERNAL_ERROR', 'failed PEER_GONE', 'resumed'])
})
