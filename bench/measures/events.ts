import { CONTENDERS, type Contender } from '../contenders/contender.js'
import type { Stage } from '../main/stage.js'
import { tickAt } from '../work/data.js'
import { aim, count, type Measure, must, type Sample, type Size } from './measure.js'

const SHAPE = { unit: 'k events/s', better: 'higher', labels: { invoke: 'webContents.send' } } as const

/** Timed in main, from the first emit until every page has said that it has the last. */
export async function deliver(
  stage: Stage,
  entrant: Contender,
  windows: number,
  ticks: number,
  onEmitted?: () => void,
): Promise<Sample[]> {
  const pages = await stage.listeningPages(entrant, windows)
  const received = Promise.all(pages.map((page) => page.run('ticks', ticks)))
  // Scripts run in order, so this one's answer shows that the pages are counting.
  await Promise.all(pages.map((page) => page.run('firstReply')))
  const { emit } = stage.servers[entrant]
  const start = performance.now()
  for (let index = 0; index < ticks; index++) emit(tickAt(index))
  onEmitted?.()
  await received
  return [{ value: (ticks * windows) / (performance.now() - start) }]
}

export function events(stage: Stage, size: Size): Measure<Contender> {
  const ticks = size(20_000, 100)
  const targets = [must(10, 'invoke'), aim(15, 'invoke')]
  return {
    id: 'events',
    rows: [{ ...SHAPE, id: 'events', title: `${count(ticks)} events to a window`, targets }],
    entrants: CONTENDERS,
    warmUps: 1,
    rounds: 5,
    sample: (entrant) => deliver(stage, entrant, 1, ticks),
  }
}

export function fanOut(stage: Stage, size: Size, windows: 1 | 10): Measure<Contender> {
  const ticks = size(2000, 20)
  const opened = size(windows, Math.min(windows, 2))
  const id = `fan-out-${windows}`
  const title = `${count(ticks)} events to ${opened === 1 ? '1 window' : `each of ${opened} windows`}`
  return {
    id,
    rows: [{ ...SHAPE, id, title, targets: [] }],
    entrants: ['portbus', 'invoke', 'port'],
    warmUps: 2,
    rounds: 6,
    sample: (entrant) => deliver(stage, entrant, opened, ticks),
  }
}
