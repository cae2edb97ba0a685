/**
 * @typedef {{ passed: number, failed: number }} Counts
 * @typedef {Counts & { name: string }} Outcome
 */

/**
 * A skipped test did not pass, and a file that could not be loaded is a failure with no tests in it.
 * @param {{ numPassedTests: number, numTotalTests: number, testResults: { status: string, assertionResults: unknown[] }[] }} report
 * @returns {Counts}
 */
export function vitestCounts({ numPassedTests, numTotalTests, testResults }) {
  const unloaded = testResults.filter((file) => file.status === 'failed' && file.assertionResults.length === 0)
  return { passed: numPassedTests, failed: numTotalTests - numPassedTests + unloaded.length }
}

/**
 * @param {{ stats: { expected: number, unexpected: number, flaky: number, skipped: number } }} report
 * @returns {Counts}
 */
export function playwrightCounts({ stats }) {
  return { passed: stats.expected, failed: stats.unexpected + stats.flaky + stats.skipped }
}

/**
 * A step that fails outside any test counts as one failure, so that a broken run never reads "0 failed".
 * @param {string} name
 * @param {number} exitCode
 * @param {Counts} [counts]
 * @returns {Outcome}
 */
export function outcomeOf(name, exitCode, { passed, failed } = { passed: 0, failed: 0 }) {
  return { name, passed, failed: exitCode === 0 ? failed : Math.max(failed, 1) }
}

/**
 * @param {Outcome[]} outcomes
 * @returns {{ text: string, exitCode: number }} A line for each step, then the totals.
 */
export function summarize(outcomes) {
  const width = Math.max(...outcomes.map(({ name }) => name.length))
  const lines = outcomes.map(({ name, passed, failed }) => {
    const tests = passed > 0 ? ` (${passed} of ${passed + failed} tests)` : ''
    return `${name.padEnd(width)}  ${failed > 0 ? 'FAILED' : 'ok'}${tests}`
  })
  const passed = outcomes.reduce((sum, outcome) => sum + outcome.passed, 0)
  const failed = outcomes.reduce((sum, outcome) => sum + outcome.failed, 0)
  return { text: ['', ...lines, '', `${passed} passed, ${failed} failed`].join('\n'), exitCode: failed > 0 ? 1 : 0 }
}
