import { app } from 'electron'
import type { Page, Stage } from '../main/stage.js'
import { deliver } from './events.js'
import { aim, count, type Measure, type Size } from './measure.js'

interface Work {
  readonly base: number
  readonly title: string
  /** Gives the milliseconds that it took. `note` samples main's memory. */
  run(stage: Stage, amount: number, note: () => void): Promise<number>
}

const WORK = {
  events: {
    base: 20_000,
    title: 'events',
    run: async (stage, amount, note) =>
      amount / ((await deliver(stage, 'portbus', 1, amount, note))[0]?.value as number),
  },
  rows: {
    base: 10_000,
    title: 'rows',
    run: async (stage, amount) => (await (await stage.page('portbus')).run('fetch', 'rows', amount, 1))[0] as number,
  },
  queue: {
    base: 1000,
    title: 'calls queued for a pool',
    run: async (stage, amount) => (await stage.page('portbus')).run('pool', 2, amount, 1),
  },
} satisfies Record<string, Work>

function mainBytes(): number {
  const { heapUsed, external } = process.memoryUsage()
  return heapUsed + external
}

function pageBytes({ window }: Page): number {
  const pid = window.webContents.getOSProcessId()
  return (app.getAppMetrics().find((each) => each.pid === pid)?.memory.workingSetSize as number) * 1024
}

/** The highest growth of main's heap, plus the growth of a page's process that has done nothing before. */
async function bytesFor(stage: Stage, work: Work, amount: number): Promise<number> {
  await stage.pages('portbus', 0)
  const page = await stage.page('portbus')
  gc?.()
  const [mainBefore, pageBefore] = [mainBytes(), pageBytes(page)]
  let highest = mainBefore
  const note = (): void => {
    highest = Math.max(highest, mainBytes())
  }
  const timer = setInterval(note, 2)
  await work.run(stage, amount, note).finally(() => clearInterval(timer))
  note()
  return highest - mainBefore + pageBytes(page) - pageBefore
}

/** Time and memory at the usual size and at ten times that. Both should grow no faster than the work. */
export function tenfold(stage: Stage, size: Size, kind: keyof typeof WORK): Measure<'base' | 'tenfold'> {
  const work: Work = WORK[kind]
  const base = size(work.base, 10)
  const amounts = { base, tenfold: base * 10 }
  const id = `tenfold-${kind}`
  const labels = { base: count(base), tenfold: count(amounts.tenfold) }
  const shape = { better: 'lower', labels, targets: [{ ...aim(12, 'base'), of: 'tenfold' }] } as const
  return {
    id,
    rows: [
      { ...shape, id: `${id}-time`, title: `Time for 10× the ${work.title}`, unit: 'ms' },
      { ...shape, id: `${id}-memory`, title: `Memory for 10× the ${work.title}`, unit: 'MB' },
    ],
    entrants: ['base', 'tenfold'],
    warmUps: 1,
    rounds: 3,
    async sample(entrant) {
      const bytes = await bytesFor(stage, work, amounts[entrant])
      // Timed apart, with the page warm and nothing being sampled.
      return [{ value: await work.run(stage, amounts[entrant], () => {}) }, { value: bytes / 1e6 }]
    },
  }
}
