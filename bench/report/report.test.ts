import { expect, test } from 'vitest'
import { aim, must } from '../measures/measure.js'
import { drawChart } from './chart.js'
import { mergeRuns } from './merge.js'
import { summarize } from './results.js'
import { ratiosTable, runsLine, targetsTable } from './tables.js'
import { fillIn } from './write.js'

const rounds = (...values) => values.map((value) => ({ value }))
const row = (better, ...targets) => ({ id: 'row', title: 'A <row>', unit: 'ms', better, targets })

test('a cell has the median and quartiles of its rounds, and the slow end as p99', () => {
  const samples = { portbus: rounds(50, 10, 40, 20, 30) }
  expect(summarize(row('lower'), samples).cells[0]).toMatchObject({ median: 30, quartiles: [20, 40], p99: 49.6 })
  expect(summarize(row('higher'), samples).cells[0].p99).toBeCloseTo(10.4)
})

test('p99 comes from single calls where they are timed', () => {
  const each = Array.from({ length: 101 }, (_, index) => index)
  expect(summarize(row('lower'), { portbus: [{ value: 50, each }] }).cells[0].p99).toBe(99)
})

test('a target is judged against the best of its rivals', () => {
  const samples = { portbus: rounds(100), comlink: rounds(10), birpc: rounds(20) }
  const { verdicts } = summarize(row('higher', must(5, 'comlink', 'birpc'), aim(6, 'comlink', 'birpc')), samples)
  expect(verdicts).toMatchObject([
    { rival: 'birpc', measured: 5, met: true },
    { rival: 'birpc', measured: 5, met: false },
  ])
  expect(summarize(row('lower', must(1, 'comlink', 'birpc'), must(100)), samples).verdicts).toMatchObject([
    { rival: 'comlink', measured: 10, met: false },
    { rival: undefined, measured: 100, met: true },
  ])
})

test('a target is not judged when one of its rivals did not run', () => {
  const samples = { portbus: rounds(1), birpc: rounds(2) }
  expect(summarize(row('lower', must(1, 'comlink', 'birpc')), samples).verdicts).toEqual([])
})

test('the table marks a short ratio, and the chart keeps text as text', () => {
  const rows = [summarize(row('lower', must(0.5, 'invoke')), { portbus: rounds(6), invoke: rounds(10) })]
  const results = { machine: { cpu: 'A & B' }, rows }
  expect(targetsTable(results)).toMatch(/≤ 0\.5× ipcRenderer\.invoke \| floor \| 0\.6× +\| \*\*short\*\*/)
  expect(drawChart(results)).toContain('A &#60;row&#62;')
  expect(drawChart(results)).toContain('A &#38; B')
})

test('runs merge to the median of their own ratios, and not to the ratio of their medians', () => {
  const run = (own, peer, machine = { cpu: 'A' }) => ({
    machine,
    rows: [summarize(row('lower', must(0.6, 'birpc')), { portbus: rounds(own), birpc: rounds(peer) })],
  })
  const merged = mergeRuns([run(1, 10), run(8, 11), run(9, 18)])
  expect(merged.rows[0].cells.map(({ median }) => median)).toEqual([8, 11])
  expect(merged.rows[0].verdicts).toMatchObject([{ measured: 0.5, met: true }])
  expect(ratiosTable(merged)).toContain('0.5× birpc (0.1 to 0.727)')
  expect(runsLine(merged)).toContain('median of 3 runs')
  expect(() => mergeRuns([run(1, 1), run(1, 1, { cpu: 'B' })])).toThrow('different machines')
})

test('only the marked parts of the page are replaced', () => {
  expect(fillIn('a <!-- x -->\nold\n<!-- /x --> b', { x: '$& new' })).toBe('a <!-- x -->\n\n$& new\n\n<!-- /x --> b')
  expect(() => fillIn('a', { x: '' })).toThrow('<!-- x -->')
})
