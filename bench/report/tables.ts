import { PEERS } from '../measures/measure.js'
import { bestOf, type Cell, figure, quantile, type Results, type RowResult, type Verdict } from './results.js'

/** Markdown, padded so that it also reads well in a terminal. */
function table(head: string[], body: string[][]): string {
  const widths = head.map((_, column) => Math.max(3, ...[head, ...body].map((line) => line[column]?.length ?? 0)))
  const format = (line: string[]): string =>
    `| ${widths.map((width, at) => (line[at] ?? '').padEnd(width)).join(' | ')} |`
  return [head, widths.map((width) => '-'.repeat(width)), ...body].map(format).join('\n')
}

function verdictLine(row: RowResult, verdict: Verdict): string[] {
  const { of, against, rival, bound, measured, level, met } = verdict
  const labelOf = (entrant: string | undefined): string =>
    row.cells.find((cell) => cell.entrant === entrant)?.label ?? ''
  const subject = of === 'portbus' || rival === 'base' ? '' : `${labelOf(of)}: `
  const unit = rival ? '×' : ` ${row.unit}`
  const versus = against && against.length > 1 ? `the best peer (${labelOf(rival)})` : labelOf(rival)
  return [
    `${subject}${row.better === 'lower' ? '≤' : '≥'} ${figure(bound)}${unit} ${versus}`.trim(),
    level === 'must' ? 'floor' : 'aim',
    `${figure(measured)}${unit}`,
    met ? 'met' : '**short**',
  ]
}

function cellLine({ unit }: RowResult, { label, median, quartiles, p99, rounds }: Cell): string[] {
  const spread = rounds.length > 1 ? [quartiles.map(figure).join(' to '), figure(p99)] : []
  return [label, `${figure(median)} ${unit}`, ...spread]
}

function titleOf({ title, runs }: RowResult, rows: readonly RowResult[]): string {
  return runs < mostRuns(rows) ? `${title} (${runs === 1 ? 'one run' : `${runs} runs`})` : title
}

/** Only a row's first line carries its title. */
function underTitles(rows: readonly RowResult[], linesOf: (row: RowResult) => string[][]): string[][] {
  return rows.flatMap((row) => linesOf(row).map((line, index) => [index === 0 ? titleOf(row, rows) : '', ...line]))
}

export function targetsTable({ rows }: Results): string {
  const lines = underTitles(rows, (row) => row.verdicts.map((verdict) => verdictLine(row, verdict)))
  return table(['Work', 'Target', 'Kind', 'Measured', 'Result'], lines)
}

function ratioText(ratios: readonly number[], rival: Cell | undefined): string {
  if (ratios.length === 0 || !rival) return ''
  const range = ratios.length > 1 ? ` (${figure(Math.min(...ratios))} to ${figure(Math.max(...ratios))})` : ''
  return `${figure(quantile(ratios, 0.5))}× ${rival.label}${range}`
}

/** Portbus beside Electron's own way and the best peer, in each row that has one of them. */
export function ratiosTable({ rows }: Results): string {
  const lines = rows.flatMap((row) => {
    const { unit, better, cells, ratios } = row
    const among = (entrants: readonly string[]): Cell | undefined =>
      bestOf(
        cells.filter(({ entrant }) => entrants.includes(entrant)),
        better,
      )
    const own = among(['portbus'])
    const texts = [ratioText(ratios.invoke, among(['invoke'])), ratioText(ratios.peer, among(PEERS))]
    return own && texts.some(Boolean) ? [[titleOf(row, rows), `${figure(own.median)} ${unit}`, ...texts]] : []
  })
  return table(['Work', 'Portbus', 'Beside plain Electron', 'Beside the best peer'], lines)
}

function mostRuns(rows: readonly RowResult[]): number {
  return Math.max(...rows.map(({ runs }) => runs))
}

export function runsLine({ rows }: Results): string {
  const most = mostRuns(rows)
  if (most === 1) return 'The figures are of one run.'
  return `Each figure is the median of ${most} runs${rows.some(({ runs }) => runs < most) ? ', unless its row says otherwise' : ''}.`
}

export function figuresTable({ rows }: Results): string {
  const lines = underTitles(rows, (row) => row.cells.map((cell) => cellLine(row, cell)))
  return table(['Work', 'With', 'Median', 'Middle half', 'p99'], lines)
}

export function machineLine({ machine }: Results): string {
  const { cpu, cores, memoryGiB, system, electron } = machine
  return `Electron ${electron} on ${system}, ${cores} cores of ${cpu}, ${memoryGiB} GiB of memory.`
}
