import { DatabaseSync } from 'node:sqlite'
import { serialize } from 'node:v8'
import { MessageChannelMain } from 'electron'
import { Workshop } from '../jobs/workshop.js'
import { watchStalls } from './large-results.js'
import { count, type Measure, must, type Row, type Sample, type Size } from './measure.js'

type Scale = 'base' | 'tenfold'
const SCALES: Scale[] = ['base', 'tenfold']
const STAYS_LEVEL = [{ ...must(1.5, 'base'), of: 'tenfold' }]

function rowOf(id: string, title: string, unit: string, more: Partial<Row> = {}): Row {
  return { id, title, unit, better: 'lower', targets: [], ...more }
}

/** A measure's `sample` and `close`, for a workshop that stays open from round to round. */
function inWorkshop<Entrant extends string>(
  sample: (workshop: Workshop, entrant: Entrant) => Promise<Sample[]>,
): Pick<Measure<Entrant>, 'sample' | 'close'> {
  let workshop: Workshop | undefined
  return {
    async sample(entrant) {
      workshop ??= await Workshop.open()
      return sample(workshop, entrant)
    },
    close: () => workshop?.close(),
  }
}

/** Runs `work`, and gives the arguments of each call of a method meanwhile. */
async function callsOf(prototype: object, name: string, work: () => Promise<unknown>): Promise<unknown[][]> {
  const original = Reflect.get(prototype, name)
  const calls: unknown[][] = []
  Reflect.set(prototype, name, function (this: unknown, ...args: unknown[]) {
    calls.push(args)
    return original.apply(this, args)
  })
  await work().finally(() => Reflect.set(prototype, name, original))
  return calls
}

function tokens(size: Size): Measure<'portbus' | 'streams'> {
  const amount = size(10_000, 40)
  const labels = { portbus: "A job's state", streams: 'A stream to each' }
  const title = `${count(amount)} tokens, until two windows have them`
  return {
    id: 'job-tokens',
    rows: [rowOf('job-tokens', title, 'ms', { targets: [must(1.5, 'streams')], labels })],
    entrants: ['portbus', 'streams'],
    warmUps: 2,
    rounds: 9,
    ...inWorkshop(async (workshop, entrant) => [
      { value: await workshop.timeTokens(entrant === 'portbus' ? 'job' : 'stream', amount) },
    ]),
  }
}

function longText(size: Size): Measure<Scale> {
  const amounts = { base: size(10_000, 4), tenfold: size(100_000, 40) }
  const labels = { base: `${count(amounts.base)} tokens`, tenfold: `${count(amounts.tenfold)} tokens` }
  return {
    id: 'job-long-text',
    rows: [rowOf('job-long-text', "Cost of a job's token at 10× the text", 'µs', { targets: STAYS_LEVEL, labels })],
    entrants: SCALES,
    warmUps: 1,
    rounds: 5,
    ...inWorkshop<Scale>(async (workshop, scale) => [
      { value: ((await workshop.timeTokens('job', amounts[scale])) * 1000) / amounts[scale] },
    ]),
  }
}

function manyRuns(size: Size): Measure<Scale> {
  const amounts = { base: size(1000, 4), tenfold: size(10_000, 40) }
  const timed = size(400, 2)
  const labels = { base: `${count(amounts.base)} runs`, tenfold: `${count(amounts.tenfold)} runs` }
  const filled = new Set<Scale>()
  return {
    id: 'job-runs',
    rows: [
      rowOf('job-start', 'Start one run among 10× as many', 'µs', { targets: STAYS_LEVEL, labels }),
      rowOf('job-update', 'Update one run among 10× as many', 'µs', { targets: STAYS_LEVEL, labels }),
      rowOf('job-row', 'What that update sends to a window that watches all', 'bytes', {
        targets: [{ ...must(300), of: 'tenfold' }],
        labels,
      }),
    ],
    entrants: SCALES,
    warmUps: 1,
    rounds: 7,
    ...inWorkshop<Scale>(async (workshop, scale) => {
      if (!filled.has(scale)) await workshop.inPage(0, 'startAll', scale, scale, amounts[scale])
      filled.add(scale)
      const start = await workshop.inPage(0, 'startEach', scale, 'more', timed)
      await workshop.inPage(0, 'removeAll', scale, 'more', timed)
      const update = await workshop.inPage(0, 'advanceEach', scale, timed)
      await workshop.inPage(1, 'watchRuns', scale)
      const { port1, port2 } = new MessageChannelMain()
      const posts = await callsOf(Object.getPrototypeOf(port1), 'postMessage', () => {
        workshop.advance(`${scale}${amounts[scale] / 2}`)
        return workshop.inPage(1, 'syncRuns', scale)
      })
      for (const port of [port1, port2]) port.close()
      await workshop.inPage(1, 'unwatchRuns')
      const bytes = posts.reduce((sum, args) => sum + serialize(args).length, 0)
      return [{ value: start }, { value: update }, { value: bytes }]
    }),
  }
}

function durableStarts(size: Size): Measure<'portbus'> {
  const amount = size(1000, 10)
  return {
    id: 'job-durable',
    rows: [
      rowOf('job-durable-time', `${count(amount)} durable starts at once`, 'ms'),
      rowOf('job-durable-commits', 'Commits that they share', 'commits'),
      rowOf('job-durable-stall', "Main's longest stall meanwhile", 'ms'),
    ],
    entrants: ['portbus'],
    warmUps: 1,
    rounds: 5,
    ...inWorkshop(async (workshop) => {
      let ms = 0
      const endWatch = watchStalls()
      const statements = await callsOf(DatabaseSync.prototype, 'exec', async () => {
        ms = await workshop.inPage(0, 'startAll', 'stored', 'stored', amount)
      })
      const stall = endWatch()
      await workshop.inPage(0, 'removeAll', 'stored', 'stored', amount)
      return [{ value: ms }, { value: statements.filter(([sql]) => sql === 'COMMIT').length }, { value: stall }]
    }),
  }
}

export function jobs(size: Size): Measure[] {
  return [tokens(size), longText(size), manyRuns(size), durableStarts(size)]
}
