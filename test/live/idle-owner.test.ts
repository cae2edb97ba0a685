import { expect, onTestFinished, test, vi } from 'vitest'
import * as z from 'zod'
import { contract, implement, liveQuery, method } from '../../shared/index.js'
import { createTestHost } from '../../testing/index.js'

const members = { mine: liveQuery({ output: z.string() }), touch: method() }
const inbox = contract('inbox', members, { context: z.string() })

async function sleepyApp(options: object, call: Parameters<ReturnType<typeof createTestHost>['connect']>[0]) {
  vi.useFakeTimers()
  const host = createTestHost()
  onTestFinished(() => host.stop().finally(vi.useRealTimers))
  const setUp = vi.fn(() => ({ mine: (_: unknown, { context }: { context: string }) => context, touch() {} }))
  const worker = host.spawn((serve) => void serve(implement(inbox, setUp)), {
    serves: [inbox],
    lazy: true,
    idleMs: 100,
    ...options,
  })
  await host.start()
  const page = host.connect(call)
  const { mine } = page.use(inbox)
  mine.subscribe(() => {}, { onError() {} })
  return { host, page, mine, setUp, worker }
}

test.each([
  ['worker', {}],
  ['pool', { size: { min: 0, max: 2 } }],
  ['instance', { instance: 'a' }],
])('a refused mirror lets an idle %s sleep, and wakes it at a sign-in', async (_name, options) => {
  const { page, mine, setUp, worker } = await sleepyApp(options, { call: [inbox] })
  await vi.advanceTimersByTimeAsync(2000)
  expect([mine.error?.code, setUp.mock.calls.length, worker.pids]).toEqual(['FORBIDDEN', 1, []])
  await page.setContext('editor')
  await vi.advanceTimersByTimeAsync(50)
  expect(mine.value).toBe('editor')
})

test.each([
  ['sleeps', 2000, 0],
  ['hears of it after the page', 10, 5],
])('a wider grant brings a mirror back from an owner that %s', async (_name, waitMs, latencyMs) => {
  const { host, page, mine, worker } = await sleepyApp({}, { call: [inbox.touch], context: 'editor' })
  await vi.advanceTimersByTimeAsync(waitMs)
  expect(mine.error?.code).toBe('FORBIDDEN')
  host.setLatency(worker, latencyMs)
  void page.update({ call: [inbox] })
  await vi.advanceTimersByTimeAsync(90)
  expect(mine.value).toBe('editor')
  host.setLatency(worker, 0)
})

test("a switch of user drops the last user's value while a restarted owner's first run is open", async () => {
  const { page, mine, setUp, worker } = await sleepyApp({ idleMs: undefined }, { call: [inbox], context: 'first' })
  await vi.advanceTimersByTimeAsync(50)
  setUp.mockReturnValue({ mine: () => new Promise(() => {}) as never, touch() {} })
  void worker.restart({ drainMs: 0 })
  await vi.advanceTimersByTimeAsync(1000)
  expect([mine.status, mine.value]).toEqual(['reconnecting', 'first'])
  await page.setContext('second')
  expect(mine.value).toBeUndefined()
})
