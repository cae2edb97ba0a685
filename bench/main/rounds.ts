import type { Measure, Sample } from '../measures/measure.js'
import { type RowResult, summarize } from '../report/results.js'

const SAMPLE_LIMIT_MS = 120_000

/** A contender that loses a message would otherwise hang the run. */
async function takeSample(measure: Measure, entrant: string): Promise<Sample[]> {
  let timer: NodeJS.Timeout | undefined
  const overdue = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`No result in ${SAMPLE_LIMIT_MS / 1000} s`)), SAMPLE_LIMIT_MS)
  })
  try {
    return await Promise.race([measure.sample(entrant), overdue])
  } catch (cause) {
    throw new Error(`"${measure.id}" failed for ${entrant}`, { cause })
  } finally {
    clearTimeout(timer)
  }
}

export async function warmUp(measure: Measure, entrants: readonly string[]): Promise<void> {
  for (let round = 0; round < measure.warmUps; round++)
    for (const entrant of entrants) await takeSample(measure, entrant)
}

/** Each round samples every entrant once, and starts one entrant later than the last, so that drift favours none. */
export async function runRounds(measure: Measure, entrants: readonly string[], rounds: number): Promise<RowResult[]> {
  const samples = new Map(entrants.map((entrant) => [entrant, [] as Sample[][]]))
  for (let round = 0; round < rounds; round++) {
    const first = round % entrants.length
    for (const entrant of [...entrants.slice(first), ...entrants.slice(0, first)]) {
      samples.get(entrant)?.push(await takeSample(measure, entrant))
    }
  }
  return measure.rows.map((row, index) => {
    const ofRow = [...samples].map(([entrant, taken]) => [entrant, taken.map((each) => each[index] as Sample)])
    return summarize(row, Object.fromEntries(ofRow))
  })
}
