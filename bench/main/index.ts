import { existsSync, mkdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { app } from 'electron'
import type { Options } from '../../scripts/bench/options.js'
import { allMeasures } from '../measures/index.js'
import type { Measure } from '../measures/measure.js'
import { mergeRuns } from '../report/merge.js'
import type { Results, RowResult } from '../report/results.js'
import { writeReport } from '../report/write.js'
import { watchMachine } from './machine.js'
import { startProfiles } from './profile.js'
import { runRounds, warmUp } from './rounds.js'
import { Stage } from './stage.js'

class UsageError extends Error {}

function checkNames(flag: string, given: string[] | undefined, known: string[]): void {
  const unknown = given?.find((name) => !known.includes(name))
  if (unknown === undefined) return
  throw new UsageError(`--${flag} can't take "${unknown}". Choose from ${[...new Set(known)].join(', ')}.`)
}

function choose(measures: Measure[], { rows, only }: Options): Measure[] {
  checkNames(
    'rows',
    rows,
    measures.map(({ id }) => id),
  )
  const chosen = measures.filter(({ id }) => rows?.includes(id) ?? true)
  checkNames(
    'only',
    only,
    chosen.flatMap(({ entrants }) => entrants),
  )
  return chosen
    .map((measure) => ({ ...measure, entrants: measure.entrants.filter((entrant) => only?.includes(entrant) ?? true) }))
    .filter(({ entrants }) => entrants.length > 0)
}

function readRun(folder: string): Results {
  const file = join(folder, 'results.json')
  if (!existsSync(file)) throw new UsageError(`There is no ${file}. Give --merge the folders of earlier runs.`)
  return JSON.parse(readFileSync(file, 'utf8'))
}

async function runBenchmark(options: Options): Promise<void> {
  mkdirSync(options.out, { recursive: true })
  if (options.merge) return writeReport(mergeRuns(options.merge.map(readRun)), options)
  await app.whenReady()
  const stage = await Stage.create()
  const rows: RowResult[] = []
  const describeMachine = watchMachine()
  for (const measure of choose(allMeasures(stage, options.quick), options)) {
    const start = performance.now()
    const { id, entrants } = measure
    if (!options.quick) await warmUp(measure, entrants)
    const endProfiles = options.profile && (await startProfiles(await stage.page('portbus'), join(options.out, id)))
    rows.push(...(await runRounds(measure, entrants, options.rounds ?? (options.quick ? 1 : measure.rounds))))
    if (endProfiles) await endProfiles()
    measure.close?.()
    await stage.closeSpareWindows()
    console.error(`portbus: Measured ${id} in ${((performance.now() - start) / 1000).toFixed(1)} s`)
  }
  writeReport({ machine: describeMachine(), quick: options.quick, rows }, options)
}

function fail(error: unknown): void {
  console.error(error instanceof UsageError ? `portbus: ${error.message}` : error)
  app.exit(1)
}

// Electron would otherwise show a dialog, and wait.
process.on('uncaughtException', fail)
app.on('window-all-closed', () => {})
runBenchmark(JSON.parse(process.env.BENCH_OPTIONS as string)).then(() => app.quit(), fail)
