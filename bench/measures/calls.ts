import { CONTENDERS, type Contender, type PoolSize } from '../contenders/contender.js'
import type { Stage } from '../main/stage.js'
import { aim, count, type Measure, meanOf, must, PEERS, type Sample, type Size } from './measure.js'

export const CALLERS = 32
const BURST_TARGETS = [must(12, 'invoke', ...PEERS), aim(20, 'invoke', ...PEERS)]
const LOOP_TARGETS = [must(5, 'invoke', ...PEERS), aim(8, 'invoke', ...PEERS)]

/** Sizes each entrant's next round to last about `ms`, so that a fast one is timed for as long as a slow one. */
function paced(
  ms: number,
  least: number,
  run: (entrant: Contender, calls: number) => Promise<number>,
): Measure<Contender>['sample'] {
  const sizes = new Map<Contender, number>()
  return async (entrant) => {
    const calls = sizes.get(entrant) ?? least
    const perMs = calls / (await run(entrant, calls))
    sizes.set(entrant, Math.ceil((perMs * ms) / least) * least)
    return [{ value: perMs }]
  }
}

async function latencyOf(
  stage: Stage,
  entrant: Contender,
  method: 'get' | 'getFromUtility',
  calls: number,
): Promise<Sample[]> {
  const times = await (await stage.page(entrant)).run('oneAtATime', method, calls)
  return [meanOf(times.map((ms) => ms * 1000))]
}

export function latency(stage: Stage, size: Size): Measure<Contender> {
  const targets = [must(1.05, ...PEERS), aim(1, ...PEERS)]
  return {
    id: 'latency',
    rows: [{ id: 'latency', title: 'One small call at a time', unit: 'µs', better: 'lower', targets }],
    entrants: CONTENDERS,
    warmUps: 7,
    rounds: 21,
    sample: (entrant) => latencyOf(stage, entrant, 'get', size(300, 10)),
  }
}

export function burst(stage: Stage, size: Size): Measure<Contender> {
  const calls = size(1000, 50)
  const targets = BURST_TARGETS
  return {
    id: 'burst',
    rows: [{ id: 'burst', title: `${count(calls)} calls at once`, unit: 'k calls/s', better: 'higher', targets }],
    entrants: CONTENDERS,
    warmUps: 4,
    rounds: 7,
    sample: paced(80, calls, async (entrant, total) => (await stage.page(entrant)).run('bursts', calls, total / calls)),
  }
}

export function loops(stage: Stage, size: Size): Measure<Contender> {
  const targets = LOOP_TARGETS
  return {
    id: 'loops',
    rows: [{ id: 'loops', title: `${CALLERS} callers in loops`, unit: 'k calls/s', better: 'higher', targets }],
    entrants: CONTENDERS,
    warmUps: 4,
    rounds: 7,
    sample: paced(80, size(640, 64), async (entrant, total) =>
      (await stage.page(entrant)).run('loops', CALLERS, total),
    ),
  }
}

/** The first calls of a new window, whose code is not yet optimised. In the first round, neither is main's. */
export function firstCalls(stage: Stage, size: Size): Measure<Contender> {
  const [calls, bursts, turns] = [size(1000, 50), 5, size(100, 2)]
  const shape = { unit: 'k calls/s', better: 'higher' } as const
  return {
    id: 'first-calls',
    rows: [
      { ...shape, id: 'first-bursts', title: `A new window's first ${bursts} bursts`, targets: BURST_TARGETS },
      { ...shape, id: 'first-loops', title: `Then ${CALLERS} loops of ${turns} calls`, targets: LOOP_TARGETS },
    ],
    entrants: CONTENDERS,
    warmUps: 0,
    rounds: 3,
    async sample(entrant) {
      await stage.pages(entrant, 0)
      const page = await stage.page(entrant)
      return [
        { value: (calls * bursts) / (await page.run('bursts', calls, bursts)) },
        { value: (CALLERS * turns) / (await page.run('loops', CALLERS, CALLERS * turns)) },
      ]
    },
  }
}

export function utility(stage: Stage, size: Size): Measure<Contender> {
  const targets = [must(0.55, 'invoke'), aim(0.4, 'invoke')]
  const labels = { invoke: 'relay through main' }
  return {
    id: 'utility',
    rows: [{ id: 'utility', title: 'Page to utility process', unit: 'µs', better: 'lower', targets, labels }],
    entrants: ['portbus', 'invoke', 'port'],
    warmUps: 7,
    rounds: 15,
    sample: (entrant) => latencyOf(stage, entrant, 'getFromUtility', size(300, 10)),
  }
}

export function pool(stage: Stage, size: Size, processes: PoolSize): Measure<Contender> {
  const [jobs, n] = [size(70, 4), size(30, 10)]
  const id = `pool-${processes}`
  const title = `${jobs} × fib(${n}) in a pool of ${processes}`
  const targets = [must(1.1, 'invoke'), aim(1.02, 'invoke')]
  return {
    id,
    rows: [{ id, title, unit: 'ms', better: 'lower', targets, labels: { invoke: 'bare processes' } }],
    entrants: ['portbus', 'invoke'],
    warmUps: 1,
    rounds: 10,
    sample: async (entrant) => [{ value: await (await stage.page(entrant)).run('pool', processes, jobs, n) }],
  }
}

export function firstReply(stage: Stage): Measure<Contender> {
  const targets = [must(1.15, 'invoke'), aim(1.05, 'invoke')]
  return {
    id: 'first-reply',
    rows: [{ id: 'first-reply', title: 'Page load to first reply', unit: 'ms', better: 'lower', targets }],
    entrants: CONTENDERS,
    warmUps: 1,
    rounds: 14,
    sample: async (entrant) => [{ value: await (await stage.page(entrant)).load() }],
  }
}
