import { lab } from '../apps/workers/contracts.js'
import { expect } from '../support/app.js'
import { type InPage, isAlive, workersTest } from './workers-app.js'

const HANG_MS = 1500
const test = workersTest({ HANG_MS: String(HANG_MS) })

test('a process that spins outside any call is noticed and restarted', async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn())
  const pid = await app.use(lab).pid()
  await app.use(lab).later('spin')
  await expect.poll(() => app.evaluate(({ exits }) => exits.map(({ reason }) => reason))).toEqual(['hung'])
  expect([isAlive(pid), (await app.use(lab).pid()) === pid]).toEqual([false, false])
})

test('a long busy handler is no hang, until its caller has given up', async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn())
  const page = await app.window('page')
  const outcomes = await page.evaluate(async (ms) => {
    const { lab, outcomeOf } = globalThis as InPage
    return [await outcomeOf(lab.block(ms)), await outcomeOf(lab.block(Infinity, { timeoutMs: 100 }))]
  }, HANG_MS * 2.5)
  expect(outcomes).toEqual(['ok', 'TIMEOUT'])
  await expect.poll(() => app.evaluate(({ exits }) => exits.map(({ reason }) => reason))).toEqual(['hung'])
})
