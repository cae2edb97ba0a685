import { type Cell, quantile, type Results, type RowResult, type Verdict } from './results.js'

function medianOf<T>(items: readonly T[], figureOf: (item: T) => number): number {
  return quantile(items.map(figureOf), 0.5)
}

/** In the order of first appearance. */
function groupsOf<T>(items: readonly T[], keyOf: (item: T) => string): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>()
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item] as [T, ...T[]])
  return [...groups.values()]
}

function mergeCells(cells: [Cell, ...Cell[]]): Cell {
  return {
    ...cells[0],
    median: medianOf(cells, ({ median }) => median),
    quartiles: [medianOf(cells, ({ quartiles }) => quartiles[0]), medianOf(cells, ({ quartiles }) => quartiles[1])],
    p99: medianOf(cells, ({ p99 }) => p99),
    rounds: cells.flatMap(({ rounds }) => rounds),
  }
}

function mergeVerdicts(verdicts: [Verdict, ...Verdict[]], better: RowResult['better']): Verdict {
  const measured = medianOf(verdicts, (verdict) => verdict.measured)
  const middle = verdicts.toSorted((a, b) => a.measured - b.measured)[verdicts.length >> 1] as Verdict
  return { ...middle, measured, met: better === 'lower' ? measured <= middle.bound : measured >= middle.bound }
}

function mergeRows(rows: [RowResult, ...RowResult[]]): RowResult {
  const cells = rows.flatMap((row) => row.cells)
  const verdicts = rows.flatMap((row) => row.verdicts)
  return {
    ...rows[0],
    runs: rows.reduce((sum, { runs }) => sum + runs, 0),
    cells: groupsOf(cells, ({ entrant }) => entrant).map(mergeCells),
    verdicts: groupsOf(verdicts, ({ level, of, against }) => `${level} ${of} ${against}`).map((group) =>
      mergeVerdicts(group, rows[0].better),
    ),
    ratios: { invoke: rows.flatMap(({ ratios }) => ratios.invoke), peer: rows.flatMap(({ ratios }) => ratios.peer) },
  }
}

/** The median of each figure over the runs that have it. A ratio is taken within each run first. */
export function mergeRuns(runs: readonly Results[]): Results {
  const [first] = runs as [Results]
  const nameOf = ({ machine }: Results): string => JSON.stringify({ ...machine, stolen: undefined })
  if (runs.some((run) => nameOf(run) !== nameOf(first))) throw new Error('These runs are from different machines.')
  const stolen = first.machine.stolen === undefined ? undefined : medianOf(runs, ({ machine }) => machine.stolen ?? 0)
  const rows = runs.flatMap((run) => run.rows)
  return {
    machine: { ...first.machine, stolen },
    quick: runs.some(({ quick }) => quick),
    rows: groupsOf(rows, ({ id }) => id).map(mergeRows),
  }
}
