import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { Clock, timeByTheMillisecond } from './clock.js'
import { inNewTask } from './scheduling.js'

beforeEach(() => void vi.useFakeTimers())
afterEach(() => void vi.useRealTimers())

/** `sleep` moves the time on while no timer runs. */
function sleepyClock(options) {
  let slept = 0
  const clock = new Clock({ time: () => performance.now() + slept, ...options })
  return { clock, sleep: (ms) => (slept += ms) }
}

test('deadlines expire on time and once, a later but shorter one first', () => {
  const clock = new Clock()
  const start = performance.now()
  const expired = []
  for (const ms of [250, 30, 1000]) clock.after(ms, () => expired.push(performance.now() - start))
  vi.advanceTimersByTime(5000)
  expect(expired).toEqual([30, 250, 1000])
})

test('many deadlines share one timer, which stops after the last', () => {
  const clock = new Clock()
  const expire = vi.fn()
  const cancels = Array.from({ length: 1000 }, () => clock.after(500, expire))
  expect(vi.getTimerCount()).toBe(1)
  for (const cancel of cancels) cancel()
  vi.advanceTimersByTime(100)
  expect(vi.getTimerCount()).toBe(0)
  expect(expire).not.toHaveBeenCalled()
})

test('Infinity sets no timer, and a deadline past 32 bits does not come early', () => {
  const clock = new Clock()
  const expire = vi.fn()
  clock.after(Infinity, expire)
  expect(vi.getTimerCount()).toBe(0)
  clock.after(2 ** 40, expire)
  vi.advanceTimersByTime(1000)
  expect(expire).not.toHaveBeenCalled()
})

test('a delay that is no number expires at once, and harms no other', () => {
  const clock = new Clock()
  const expired = []
  for (const ms of [Number.NaN, 500]) clock.after(ms, () => expired.push(ms))
  vi.advanceTimersByTime(499)
  expect(expired).toEqual([Number.NaN])
  vi.advanceTimersByTime(1)
  expect(expired).toEqual([Number.NaN, 500])
})

test('time asleep is left out, and the rest of the deadline still runs', () => {
  const { clock, sleep } = sleepyClock()
  const expire = vi.fn()
  clock.after(1000, expire)
  vi.advanceTimersByTime(400)
  sleep(3_600_000)
  vi.advanceTimersByTime(500)
  expect(expire).not.toHaveBeenCalled()
  vi.advanceTimersByTime(100)
  expect(expire).toHaveBeenCalledOnce()
})

test("a hidden page's slow timers are not taken for sleep", () => {
  const { clock, sleep } = sleepyClock()
  const expire = vi.fn()
  clock.after(2000, expire)
  for (let tick = 0; tick < 2; tick++) {
    sleep(900)
    vi.advanceTimersByTime(100)
  }
  expect(expire).toHaveBeenCalledOnce()
})

test('it works under fake timers that leave the time source standing', () => {
  const expire = vi.fn()
  new Clock({ time: () => 0 }).after(350, expire)
  vi.advanceTimersByTime(350)
  expect(expire).toHaveBeenCalledOnce()
})

test('within tells whether the work settled in time', async () => {
  const clock = new Clock()
  const outcomes = Promise.all([clock.within(50, Promise.reject(new Error())), clock.within(50, new Promise(() => {}))])
  await vi.advanceTimersByTimeAsync(50)
  expect(await outcomes).toEqual([true, false])
})

test('deadlines that are due together expire in the order made, less any that one of them cancels', () => {
  const clock = new Clock()
  const expired = []
  const cancels = [0, 1, 2, 3, 4].map((n) => clock.after(50, () => expired.push(n) && cancels[3]()))
  cancels[0]()
  cancels[0]()
  vi.advanceTimersByTime(50)
  expect(expired).toEqual([1, 2, 4])
})

test("a page's time follows the fine clock, also where the date is set back", () => {
  const time = timeByTheMillisecond()
  const start = time()
  vi.advanceTimersByTime(7)
  expect(time()).toBe(start + 7)
  vi.setSystemTime(Date.now() - 60_000)
  vi.advanceTimersByTime(1)
  expect(time()).toBe(start + 8)
})

test('a hidden page sets no timer from a timer, which Chromium would run once a minute', async () => {
  const { setTimeout: fakeTimeout } = globalThis
  let isInTimer = false
  const throttled = (callback, ms) => {
    const run = () => {
      isInTimer = true
      callback()
      isInTimer = false
    }
    return fakeTimeout(run, Math.max(ms, isInTimer ? 60_000 : 1000))
  }
  vi.stubGlobal('setTimeout', throttled)
  onTestFinished(() => void vi.unstubAllGlobals())
  const expire = vi.fn()
  new Clock({ isHidden: () => true }).after(5000, expire)
  for (let second = 0; second < 5; second++) {
    expect(expire).not.toHaveBeenCalled()
    await new Promise<void>(inNewTask)
    vi.advanceTimersByTime(1000)
  }
  expect(expire).toHaveBeenCalledOnce()
})
