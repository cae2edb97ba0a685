import { expect, test } from 'vitest'
import { outcomeOf, playwrightCounts, summarize, vitestCounts } from './totals.js'

const lastLine = ({ text }) => text.split('\n').at(-1)

test('the last line has the totals of every step', () => {
  const summary = summarize([
    outcomeOf('lint', 0),
    outcomeOf('unit', 0, { passed: 7, failed: 0 }),
    outcomeOf('e2e', 0, { passed: 5, failed: 0 }),
  ])
  expect([lastLine(summary), summary.exitCode]).toEqual(['12 passed, 0 failed', 0])
})

test('a step that fails outside any test is one failure', () => {
  const summary = summarize([outcomeOf('lint', 1), outcomeOf('unit', 1, { passed: 7, failed: 2 })])
  expect([lastLine(summary), summary.exitCode]).toEqual(['7 passed, 3 failed', 1])
  expect(summary.text).toContain('lint  FAILED\nunit  FAILED (7 of 9 tests)')
})

test('skipped tests and files that did not load are not passes', () => {
  const testResults = [
    { status: 'failed', assertionResults: [] },
    { status: 'failed', assertionResults: [{}] },
  ]
  expect(vitestCounts({ numPassedTests: 3, numTotalTests: 5, testResults })).toEqual({ passed: 3, failed: 3 })
  const stats = { expected: 4, unexpected: 1, flaky: 1, skipped: 2 }
  expect(playwrightCounts({ stats })).toEqual({ passed: 4, failed: 4 })
})
