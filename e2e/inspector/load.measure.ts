import { setTimeout } from 'node:timers/promises'
import type { Page } from '@playwright/test'
import type { Scope } from '../apps/inspected/main.js'
import type { InPage } from '../apps/inspected/page.js'
import { type App, appTest, expect } from '../support/app.js'
import { inspect } from './inspected-app.js'

declare const bus: InPage['bus']
declare const gc: () => void

const PER_SECOND = 10_000
const ROUND_SECONDS = 10
const ROUNDS = 3

const test = appTest<Scope>('inspected', { args: ['--js-flags=--expose-gc'], ready: (app) => app.window('preview') })

/** Calls a worker from the page at a steady rate, and gives the rate that was reached. */
function load(editor: Page): Promise<number> {
  return editor.evaluate(
    async ({ perSecond, seconds }) => {
      const startedAt = performance.now()
      let last: unknown
      for (let sent = 0; sent < perSecond * seconds; await new Promise((resolve) => window.setTimeout(resolve, 5))) {
        const due = Math.min(seconds, (performance.now() - startedAt) / 1000) * perSecond
        for (; sent < due; sent++) last = bus.spelling.check(`word ${sent}`)
      }
      await last
      return Math.round((perSecond * seconds * 1000) / (performance.now() - startedAt))
    },
    { perSecond: PER_SECOND, seconds: ROUND_SECONDS },
  )
}

/** From each key press until the frame after it has been drawn. */
async function keyDelays(inspector: Page, until: Promise<unknown>): Promise<number[]> {
  const delays = await inspector.evaluateHandle(() => {
    const all: number[] = []
    window.onkeydown = ({ timeStamp }) =>
      requestAnimationFrame(() => window.setTimeout(() => all.push(performance.now() - timeStamp)))
    return all
  })
  const keys = ['End', 'ArrowUp', 'PageUp', '/', 'w', 'o', 'Enter', 'Escape', 'Escape', '2', '1']
  for (
    let index = 0;
    (await Promise.race([until.then(() => false), setTimeout(100, true)])) || index % keys.length > 0;
    index++
  ) {
    await inspector.keyboard.press(keys[index % keys.length] as string)
  }
  return (await delays.jsonValue()).sort((a, b) => a - b)
}

/** Main's share of one core since the last call, and its heap. */
function mainUsage(app: App<Scope>) {
  return app.evaluate(({ electron }) => {
    const cpu = electron.app.getAppMetrics().find(({ type }) => type === 'Browser')?.cpu.cumulativeCPUUsage ?? 0
    gc()
    return { cpu, heap: process.memoryUsage().heapUsed }
  })
}

test('the inspector at 10,000 calls a second', async ({ app }) => {
  const editor = await app.window('editor')
  const megabytes = (bytes: number) => Math.round(bytes / 1e5) / 10
  const rounds: object[] = []
  let inspector: Page | undefined
  for (let round = 0; round <= ROUNDS; round++) {
    if (round === 1) inspector = await inspect(app)
    const before = await mainUsage(app)
    const loading = load(editor)
    const [rate, delays] = await Promise.all([loading, inspector ? keyDelays(inspector, loading) : []])
    const after = await mainUsage(app)
    const session = await inspector?.context().newCDPSession(inspector)
    await session?.send('HeapProfiler.collectGarbage')
    const heap = await session?.send('Runtime.getHeapUsage')
    const delay = (share: number) => inspector && Math.round(delays[Math.floor(share * (delays.length - 1))] as number)
    rounds.push({
      inspector: inspector ? 'open' : 'closed',
      'calls/s': rate,
      'key p50 ms': delay(0.5),
      'key p95 ms': delay(0.95),
      'page heap MB': heap && megabytes(heap.usedSize),
      'main heap MB': megabytes(after.heap),
      'main CPU %': Math.round((100 * (after.cpu - before.cpu)) / ROUND_SECONDS),
    })
  }
  console.table(rounds)
  const total = (PER_SECOND * ROUND_SECONDS * ROUNDS).toLocaleString('en-US')
  await expect((inspector as Page).getByTestId('totals')).toContainText(`${total} exchanges`)
})
