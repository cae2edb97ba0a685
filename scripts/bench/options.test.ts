import { expect, test } from 'vitest'
import { parseOptions } from './options.js'

test('reads lists and rounds', () => {
  const options = parseOptions(['--rows', 'latency,burst', '--only=portbus', '--rounds', '3'])
  expect(options).toMatchObject({ rows: ['latency', 'burst'], only: ['portbus'], rounds: 3, docs: undefined })
})

test.each([
  [['--row', 'latency'], 'Usage: npm run bench'],
  [['--rounds', '0'], 'a whole number from 1 up'],
  [['--docs', '--quick'], '--docs needs a full run'],
])('refuses %j', (args, message) => {
  expect(() => parseOptions(args)).toThrow(message)
})
