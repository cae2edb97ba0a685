import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Options } from '../../scripts/bench/options.js'
import { drawChart } from './chart.js'
import { figure, type Results } from './results.js'
import { figuresTable, machineLine, ratiosTable, runsLine, targetsTable } from './tables.js'

/** Replaces what stands between `<!-- name -->` and `<!-- /name -->`, for each name. */
export function fillIn(page: string, parts: Record<string, string>): string {
  return Object.entries(parts).reduce((filled, [name, content]) => {
    const marked = new RegExp(`<!-- ${name} -->.*<!-- /${name} -->`, 's')
    if (!marked.test(filled)) throw new Error(`The page has lost its <!-- ${name} --> and <!-- /${name} --> marks.`)
    return filled.replace(marked, () => `<!-- ${name} -->\n\n${content}\n\n<!-- /${name} -->`)
  }, page)
}

export function writeReport(results: Results, { out, docs }: Pick<Options, 'out' | 'docs'>): void {
  const { stolen } = results.machine
  const note = stolen ? ` It is a virtual machine, which lost ${figure(stolen * 100)}% of the time to its host.` : ''
  const parts = {
    machine: `${machineLine(results)}${note} ${runsLine(results)}`,
    ratios: ratiosTable(results),
    figures: figuresTable(results),
  }
  const warning = results.quick ? ['This was a quick run. Its figures mean nothing.'] : []
  const report = `${[...Object.values(parts), targetsTable(results), ...warning].join('\n\n')}\n`
  const chart = drawChart(results)
  writeFileSync(join(out, 'results.md'), report)
  writeFileSync(join(out, 'results.json'), `${JSON.stringify(results, null, 2)}\n`)
  writeFileSync(join(out, 'chart.svg'), chart)
  console.log(`\n${report}\nThe table, the JSON and the chart are in ${out}`)
  if (!docs) return
  const page = join(docs, 'performance.md')
  writeFileSync(page, fillIn(readFileSync(page, 'utf8'), parts))
  writeFileSync(join(docs, 'images', 'performance.svg'), chart)
}
