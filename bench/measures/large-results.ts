import { CONTENDERS, type Contender } from '../contenders/contender.js'
import type { Stage } from '../main/stage.js'
import { aim, count, type Measure, meanOf, must, PEERS, type Size } from './measure.js'

const STREAM = 'portbus-stream'

export function rows(stage: Stage, size: Size): Measure<Contender> {
  const length = size(10_000, 100)
  const targets = [must(0.4, 'invoke'), aim(1, ...PEERS)]
  return {
    id: 'rows',
    rows: [{ id: 'rows', title: `A result of ${count(length)} rows`, unit: 'ms', better: 'lower', targets }],
    entrants: CONTENDERS,
    warmUps: 2,
    rounds: 14,
    sample: async (entrant) => [meanOf(await (await stage.page(entrant)).run('rows', length, 3))],
  }
}

/** Gives what ends the watch, with the longest time for which main ran no timer. */
function watchStalls(): () => number {
  let last = performance.now()
  let longest = 0
  const beat = (): void => {
    const now = performance.now()
    longest = Math.max(longest, now - last)
    last = now
  }
  const timer = setInterval(beat, 1)
  return () => {
    clearInterval(timer)
    beat()
    return longest
  }
}

export function bytes(stage: Stage, size: Size): Measure<Contender | typeof STREAM> {
  const mebibytes = size(64, 2)
  const shape = { unit: 'ms', better: 'lower' } as const
  return {
    id: 'bytes',
    rows: [
      {
        ...shape,
        id: 'bytes',
        title: `A result of ${mebibytes} MiB`,
        targets: [must(0.9, 'invoke'), aim(0.6, 'invoke')],
      },
      {
        ...shape,
        id: 'stall',
        title: `Main's longest stall during ${mebibytes} MiB`,
        targets: [must(0.5, 'invoke'), { ...aim(0.1, 'invoke'), of: STREAM }],
      },
    ],
    entrants: ['portbus', STREAM, ...CONTENDERS.slice(1)],
    warmUps: 1,
    rounds: 8,
    async sample(entrant) {
      const page = await stage.page(entrant === STREAM ? 'portbus' : entrant)
      // Main is shared, and nobody should pay for the last entrant's garbage.
      gc?.()
      const endWatch = watchStalls()
      const ms = await page.run('bytes', entrant === STREAM ? 'streamBytes' : 'bytes', mebibytes * 2 ** 20)
      return [{ value: ms }, { value: endWatch() }]
    },
  }
}
