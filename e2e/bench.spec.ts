import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, test } from '@playwright/test'

const CONTENDERS = ['portbus', 'invoke', 'trpc', 'orpc', 'comlink', 'birpc', 'port']

test('the benchmark runs every row, and writes its table, JSON and chart', async () => {
  test.setTimeout(240_000)
  const out = test.info().outputPath()
  await promisify(execFile)(process.execPath, ['scripts/bench/index.js', '--quick', '--built', '--out', out])

  const read = (file: string) => readFileSync(join(out, file), 'utf8')
  const { rows } = JSON.parse(read('results.json'))
  expect(rows.map(({ id }) => id).join(' ')).toBe(
    'first-bursts first-loops latency burst loops guard events rows tagged issues tree messages ' +
      'rows-params tagged-params issues-params tree-params messages-params ' +
      'bytes stall utility captured-invoke captured-burst captured-send pool-1 pool-2 fan-out-1 fan-out-10 ' +
      'live-toggle live-insert live-remove live-move live-append live-time live-time-rows live-time-windows ' +
      'live-query live-frozen-heap live-frozen-updates ' +
      'job-tokens job-long-text job-start job-update job-row job-durable-time job-durable-commits job-durable-stall ' +
      'scale-services scale-subscriptions scale-calls tenfold-events-time tenfold-events-memory tenfold-rows-time ' +
      'tenfold-rows-memory tenfold-queue-time tenfold-queue-memory heap-main heap-page first-reply size',
  )
  expect(rows[0].cells.map(({ entrant }) => entrant)).toEqual(CONTENDERS)
  for (const { title, cells } of rows) {
    expect(read('results.md')).toContain(title)
    for (const { median } of cells) expect(median, title).toEqual(expect.any(Number))
  }
  expect(read('chart.svg')).toContain('One small call at a time')
})
