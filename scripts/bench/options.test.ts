import { expect, test } from 'vitest'
import { parseOptions } from './options.js'

test('reads lists and rounds', () => {
  const options = parseOptions(['--rows', 'latency,burst', '--only=portbus', '--rounds', '3'])
  expect(options).toMatchObject({ rows: ['latency', 'burst'], only: ['portbus'], rounds: 3, docs: undefined })
})

test('the docs get the median of three runs', () => {
  expect(parseOptions([]).runs).toBe(1)
  expect(parseOptions(['--docs']).runs).toBe(3)
  expect(parseOptions(['--docs', '--merge', 'a,b'])).toMatchObject({ runs: 1, merge: { length: 2 } })
})

test.each([
  [['--merge', 'a', '--runs', '2'], '--merge measures nothing'],
  [['--row', 'latency'], 'Usage: npm run bench'],
  [['--rounds', '0'], 'a whole number from 1 up'],
  [['--docs', '--quick'], '--docs needs a full run'],
])('refuses %j', (args, message) => {
  expect(() => parseOptions(args)).toThrow(message)
})
