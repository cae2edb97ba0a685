import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { Clock } from './clock.js'

beforeEach(() => void vi.useFakeTimers())
afterEach(() => void vi.useRealTimers())

/** A process whose thread can be held up. Only Node can say how much CPU it has used. */
function processIn(runtime: 'Node' | 'a page') {
  let [held, cpu] = [0, 0]
  const time = () => performance.now() + held
  const clock = new Clock({ time, cpuTime: runtime === 'Node' ? () => cpu : undefined })
  return {
    clock,
    /** The thread is held for `ms`, and computes for `share` of them. */
    hold(ms: number, share = 0) {
      held += ms
      cpu += ms * share
    },
    /** Gives when it expired, in real time. */
    deadline(ms: number) {
      const start = time()
      const outcome = { expiredAfter: undefined }
      clock.after(ms, () => (outcome.expiredAfter = time() - start))
      return outcome
    },
  }
}

describe.each(['Node', 'a page'] as const)('in %s', (runtime) => {
  test.each([
    ['computes', 500, 1],
    ['computes on a crowded core', 500, 0.1],
    ['waits in synchronous calls', 500, 0],
    ['waits in long synchronous calls', 2000, 0],
  ])('a deadline comes within a slice of its time where the process %s', (_name, sliceMs, share) => {
    const { hold, deadline } = processIn(runtime)
    const outcome = deadline(4 * sliceMs)
    for (let slice = 0; slice < 50; slice++) {
      hold(sliceMs - 100, share)
      vi.advanceTimersByTime(100)
    }
    expect(outcome.expiredAfter).toBeGreaterThanOrEqual(4 * sliceMs)
    expect(outcome.expiredAfter).toBeLessThanOrEqual(5 * sliceMs)
  })

  test.each([1, 0])('time passes for a handler that never yields, with %i of a core', (share) => {
    const { clock, hold, deadline } = processIn(runtime)
    deadline(60_000)
    const start = clock.now()
    for (let step = 0; step < 5; step++) {
      hold(2000, share)
      clock.now()
    }
    expect(clock.now() - start).toBe(10_000)
  })

  test.each([
    ['a short suspension', [3000]],
    ['a night of sleep', [8 * 3_600_000]],
    ['one breakpoint after another', [20_000, 6000, 60_000]],
  ])('%s brings no deadline forward', (_name, pauses) => {
    const { hold, deadline } = processIn(runtime)
    const outcome = deadline(2000)
    for (const ms of pauses) {
      hold(ms)
      vi.advanceTimersByTime(100)
    }
    vi.advanceTimersByTime(1500)
    expect(outcome.expiredAfter).toBeUndefined()
    vi.advanceTimersByTime(500)
    expect(outcome.expiredAfter).toBeDefined()
  })
})

test('one long computation counts in full where its CPU time shows', () => {
  const { hold, deadline } = processIn('Node')
  const outcome = deadline(2000)
  hold(10_000, 1)
  vi.advanceTimersByTime(100)
  expect(outcome.expiredAfter).toBe(10_100)
})

test('sleep in a handler that has yet to yield is left out too', () => {
  const { clock, hold } = processIn('Node')
  const start = clock.begin()
  hold(3_600_000)
  expect(clock.now() - start).toBeLessThanOrEqual(100)
})
