import { CONTENDERS, type Contender } from '../contenders/contender.js'
import type { Stage } from '../main/stage.js'
import { check, checkLarge, taken } from '../work/data.js'
import type { Shape } from '../work/shapes.js'
import { aim, count, type Measure, meanOf, must, PEERS, type Size } from './measure.js'

const STREAM = 'portbus-stream'

const TITLES: Record<Shape, string> = {
  rows: 'flat rows',
  tagged: 'rows with tags',
  issues: 'nested rows with dates',
  tree: 'nodes of a tree',
  messages: 'chat messages',
}

/** `invoke` and electron-trpc take several times as long as the rest, so they run on the first shape alone. */
export function largeValue(stage: Stage, size: Size, shape: Shape, way: 'result' | 'params'): Measure<Contender> {
  const length = size(10_000, 100)
  const id = way === 'result' ? shape : `${shape}-params`
  const title = `${count(length)} ${TITLES[shape]}, as ${way === 'result' ? 'a result' : 'params'}`
  const entrants = CONTENDERS.filter((name) => shape === 'rows' || (name !== 'invoke' && name !== 'trpc'))
  const peers = PEERS.filter((name) => entrants.includes(name))
  return {
    id,
    rows: [{ id, title, unit: 'ms', better: 'lower', targets: [must(0.7, ...peers), aim(0.5, ...peers)] }],
    entrants,
    warmUps: 2,
    rounds: 7,
    async sample(entrant) {
      const times = await (await stage.page(entrant)).run(way === 'result' ? 'fetch' : 'upload', shape, length, 2)
      check(taken.length === (way === 'result' ? 0 : times.length), 'The params')
      for (const value of taken.splice(0)) checkLarge(value, shape, length)
      return [meanOf(times)]
    },
  }
}

/** Gives what ends the watch, with the longest time for which main ran no timer. */
export function watchStalls(): () => number {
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
        targets: [must(1, 'birpc'), aim(0.8, 'birpc')],
      },
      {
        ...shape,
        id: 'stall',
        title: `Main's longest stall during ${mebibytes} MiB`,
        targets: [must(0.45, 'invoke'), aim(0.15, 'invoke')],
      },
    ],
    entrants: ['portbus', STREAM, ...CONTENDERS.slice(1)],
    warmUps: 1,
    rounds: 5,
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
