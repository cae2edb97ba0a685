import { type Cell, figure, type Results, type RowResult } from './results.js'
import { machineLine } from './tables.js'

const COLUMNS = 2
const PANEL_WIDTH = 440
const LABEL_WIDTH = 140
const BAR_WIDTH = 225
const LINE_HEIGHT = 19
const HEAD_HEIGHT = 44
const MARGIN = 20

const STYLE = `
  text { font: 12px system-ui, sans-serif; fill: #24292f }
  .title { font-size: 14px; font-weight: 600 }
  .note { fill: #656d76 }
  .own text { font-weight: 600 }
  .page { fill: #fff }
  .bar { fill: #afb8c1 }
  .own .bar { fill: #0969da }
  line { stroke: #24292f }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 }
    .note { fill: #8d96a0 }
    .page { fill: #0d1117 }
    .bar { fill: #484f58 }
    .own .bar { fill: #4493f8 }
    line { stroke: #e6edf3 }
  }
`

function text(x: number, y: number, content: string, attributes = ''): string {
  const escaped = content.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)
  return `<text x="${x}" y="${y}"${attributes}>${escaped}</text>`
}

function bar({ entrant, label, median, quartiles }: Cell, index: number, largest: number): string {
  const xOf = (value: number): number => Math.round(LABEL_WIDTH + (value / largest) * BAR_WIDTH)
  const y = HEAD_HEIGHT + index * LINE_HEIGHT
  return [
    entrant.startsWith('portbus') ? '<g class="own">' : '<g>',
    text(LABEL_WIDTH - 8, y + 11, label, ' text-anchor="end"'),
    `<rect class="bar" x="${LABEL_WIDTH}" y="${y}" width="${Math.max(1, xOf(median) - LABEL_WIDTH)}" height="14" rx="2"/>`,
    `<line x1="${xOf(quartiles[0])}" x2="${xOf(quartiles[1])}" y1="${y + 7}" y2="${y + 7}"/>`,
    text(xOf(quartiles[1]) + 6, y + 11, figure(median)),
    '</g>',
  ].join('')
}

function panel(row: RowResult, x: number, y: number): string {
  const largest = Math.max(...row.cells.map(({ quartiles }) => quartiles[1]))
  return [
    `<g transform="translate(${x} ${y})">`,
    text(0, 16, row.title, ' class="title"'),
    text(0, 33, `${row.unit}, ${row.better} is better`, ' class="note"'),
    ...row.cells.map((cell, index) => bar(cell, index, largest)),
    '</g>',
  ].join('\n')
}

/** A panel of bars for each row that compares Portbus with something else. */
export function drawChart(results: Results): string {
  const rows = results.rows.filter(
    ({ cells }) => cells.length > 1 && cells.some(({ entrant }) => entrant === 'portbus'),
  )
  const panels: string[] = []
  let top = MARGIN
  for (let first = 0; first < rows.length; first += COLUMNS) {
    const band = rows.slice(first, first + COLUMNS)
    panels.push(...band.map((row, column) => panel(row, MARGIN + column * PANEL_WIDTH, top)))
    top += HEAD_HEIGHT + Math.max(...band.map(({ cells }) => cells.length)) * LINE_HEIGHT + MARGIN
  }
  const [width, height] = [COLUMNS * PANEL_WIDTH + MARGIN, top + MARGIN + 10]
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}">`,
    '<title>Portbus beside other Electron IPC</title>',
    `<style>${STYLE}</style>`,
    `<rect class="page" width="${width}" height="${height}"/>`,
    ...panels,
    text(
      MARGIN,
      top + 10,
      `Bars are medians; lines span the middle half of the rounds. ${machineLine(results)}`,
      ' class="note"',
    ),
    '</svg>\n',
  ].join('\n')
}
