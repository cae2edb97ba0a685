import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { app } from 'electron'
import type { Page, Stage } from '../main/stage.js'
import { CALLERS } from './calls.js'
import { count, type Measure, must, type Size } from './measure.js'

const BALLAST = {
  services: { base: 100, title: 'services' },
  subscriptions: { base: 1000, title: 'subscriptions' },
  calls: { base: 1000, title: 'calls in flight' },
}

/** The cost of a call with ten times as much of one thing open. It counts as flat within a fifth. */
export function scale(stage: Stage, size: Size, kind: keyof typeof BALLAST): Measure<'base' | 'tenfold'> {
  const { title } = BALLAST[kind]
  const base = size(BALLAST[kind].base, 2)
  const amounts = { base, tenfold: base * 10 }
  const calls = size(12_800, 64)
  const id = `scale-${kind}`
  const labels = { base: `${count(base)} ${title}`, tenfold: `${count(amounts.tenfold)} ${title}` }
  const targets = [{ ...must(1.2, 'base'), of: 'tenfold' }]
  return {
    id,
    rows: [{ id, title: `Cost per call at 10× the ${title}`, unit: 'µs', better: 'lower', targets, labels }],
    entrants: ['base', 'tenfold'],
    warmUps: 1,
    rounds: 20,
    async sample(entrant) {
      const { services, ...ballast } = { services: 0, subscriptions: 0, calls: 0, [kind]: amounts[entrant] }
      const page = await stage.page('portbus')
      const removeServices = await stage.servers.portbus.addServices(services)
      const ms = await page.run('loopsBeside', ballast, CALLERS, calls)
      await removeServices()
      return [{ value: (ms * 1000) / calls }]
    },
  }
}

async function liveHeaps(page: Page): Promise<[main: number, page: number]> {
  await page.devtools('HeapProfiler.collectGarbage')
  const { usedSize } = await page.devtools<{ usedSize: number }>('Runtime.getHeapUsage')
  // The second pass frees what the first one's finalizers let go.
  for (let pass = 0; pass < 2; pass++) await gc?.({ type: 'major', execution: 'async' })
  return [process.memoryUsage().heapUsed, usedSize]
}

/** It counts as flat under one byte a call, which is less than any object. */
export function heap(stage: Stage, size: Size): Measure<'portbus'> {
  const calls = size(1_000_000, 1000)
  return {
    id: 'heap',
    rows: ['main', 'page'].map((side) => ({
      id: `heap-${side}`,
      title: `Heap growth over ${count(calls)} calls, ${side}`,
      unit: 'kB',
      better: 'lower',
      targets: [must(1000)],
    })),
    entrants: ['portbus'],
    warmUps: 0,
    rounds: 1,
    async sample() {
      const page = await stage.page('portbus')
      await page.run('loops', CALLERS, calls / 20)
      const before = await liveHeaps(page)
      await page.run('loops', CALLERS, calls)
      return (await liveHeaps(page)).map((after, side) => ({ value: (after - (before[side] as number)) / 1000 }))
    },
  }
}

/** `connect()` only finds the peer that the preload has put in the page, so the preload is measured too. */
export function bundleSize(): Measure<'renderer' | 'preload'> {
  const files = { renderer: 'portbus-renderer.js', preload: 'portbus-preload.cjs' }
  const labels = { renderer: 'portbus/renderer', preload: 'portbus/preload-script' }
  return {
    id: 'size',
    rows: [
      { id: 'size', title: 'Minified and gzipped, without zod', unit: 'kB', better: 'lower', targets: [], labels },
    ],
    entrants: ['renderer', 'preload'],
    warmUps: 0,
    rounds: 1,
    async sample(entrant) {
      return [{ value: gzipSync(readFileSync(join(app.getAppPath(), files[entrant])), { level: 9 }).length / 1000 }]
    },
  }
}
