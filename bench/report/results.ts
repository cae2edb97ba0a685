import { aim, PEERS, type Row, type Sample, type Target } from '../measures/measure.js'

export interface Cell {
  readonly entrant: string
  readonly label: string
  readonly median: number
  /** The middle half of the rounds lies between these. */
  readonly quartiles: readonly [number, number]
  /** The slow end: of single calls where they are timed, and otherwise of rounds. */
  readonly p99: number
  readonly rounds: readonly number[]
}

export interface Verdict extends Target {
  readonly of: string
  /** A ratio, or with no `against` a figure in the row's unit. */
  readonly measured: number
  /** The best of `against`. */
  readonly rival?: string
  readonly met: boolean
}

export interface RowResult extends Pick<Row, 'id' | 'title' | 'unit' | 'better'> {
  readonly cells: readonly Cell[]
  readonly verdicts: readonly Verdict[]
  readonly runs: number
  /** For each run, Portbus's median over Electron's own, and over the best peer's. */
  readonly ratios: Readonly<Record<'invoke' | 'peer', readonly number[]>>
}

export interface Machine {
  readonly cpu: string
  readonly cores: number
  readonly memoryGiB: number
  readonly system: string
  readonly electron: string
  /** The share of the run for which a hypervisor kept the cores, where the system tells. */
  readonly stolen?: number
}

export interface Results {
  readonly machine: Machine
  readonly quick: boolean
  readonly rows: readonly RowResult[]
}

const LABELS: Record<string, string> = {
  portbus: 'Portbus',
  'portbus-stream': 'Portbus, as a stream',
  invoke: 'ipcRenderer.invoke',
  trpc: 'electron-trpc',
  orpc: 'oRPC',
  comlink: 'Comlink',
  port: 'bare MessagePort',
}

export function quantile(values: readonly number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b)
  const place = (sorted.length - 1) * fraction
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]] as [number, number]
  return below + (above - below) * (place % 1)
}

export function bestOf(cells: readonly Cell[], better: Row['better']): Cell | undefined {
  return cells.toSorted((a, b) => (better === 'lower' ? a.median - b.median : b.median - a.median))[0]
}

/** Gives nothing when an entrant that the target names didn't run. */
function judge(target: Target, cells: Cell[], better: Row['better']): Verdict[] {
  const { of = 'portbus', against = [], bound } = target
  const subject = cells.find(({ entrant }) => entrant === of)
  const rivals = cells.filter(({ entrant }) => against.includes(entrant))
  if (!subject || rivals.length < against.length) return []
  const rival = bestOf(rivals, better)
  const measured = subject.median / (rival?.median ?? 1)
  const met = better === 'lower' ? measured <= bound : measured >= bound
  return [{ ...target, of, measured, rival: rival?.entrant, met }]
}

export function summarize(row: Row, samples: Record<string, Sample[]>): RowResult {
  const { id, title, unit, better } = row
  const cells = Object.entries(samples).map(([entrant, taken]): Cell => {
    const rounds = taken.map(({ value }) => value)
    const singles = taken.flatMap(({ value, each }) => each ?? value)
    return {
      entrant,
      label: row.labels?.[entrant] ?? LABELS[entrant] ?? entrant,
      median: quantile(rounds, 0.5),
      quartiles: [quantile(rounds, 0.25), quantile(rounds, 0.75)],
      p99: quantile(singles, better === 'lower' ? 0.99 : 0.01),
      rounds,
    }
  })
  const ratioTo = (rivals: readonly string[]): number[] => {
    const against = rivals.filter((entrant) => entrant in samples)
    return against.length > 0 ? judge(aim(1, ...against), cells, better).map(({ measured }) => measured) : []
  }
  const verdicts = row.targets.flatMap((target) => judge(target, cells, better))
  return {
    id,
    title,
    unit,
    better,
    cells,
    verdicts,
    runs: 1,
    ratios: { invoke: ratioTo(['invoke']), peer: ratioTo(PEERS) },
  }
}

/** Three significant digits, and every digit of a larger whole number. */
export function figure(value: number): string {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 }
  return value.toLocaleString('en-US', digits)
}
