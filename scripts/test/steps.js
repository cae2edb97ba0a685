import { existsSync, mkdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { BENCH } from '../bench/build.js'
import { docErrors, readPages } from '../docs/check.js'
import { readJson, root, run, runTool, say, toolPath } from '../process.js'
import { ensureDependencies } from '../setup/dependencies.js'
import { sandboxFor } from '../setup/sandbox.js'
import { checkOldestTypes } from './oldest-types.js'
import { outcomeOf, playwrightCounts, summarize, vitestCounts } from './totals.js'

/** @typedef {import('./totals.js').Outcome} Outcome */

/**
 * Runs a test runner that writes a JSON report, and reads its counts from there.
 * @param {string} name
 * @param {(reportPath: string) => Promise<number>} runTests
 * @param {(report: any) => import('./totals.js').Counts} count
 * @returns {Promise<Outcome>}
 */
async function counted(name, runTests, count) {
  mkdirSync(join(root, '.cache'), { recursive: true })
  const report = join(root, '.cache', `report-${process.pid}.json`)
  say(`Running ${name}`)
  try {
    const code = await runTests(report)
    return existsSync(report) ? outcomeOf(name, code, count(readJson(report))) : outcomeOf(name, 1)
  } finally {
    rmSync(report, { force: true })
  }
}

/**
 * Lint and the type checks. The library must be built: the example takes its types from `dist`.
 * @returns {Promise<Outcome[]>}
 */
export async function check() {
  say('Linting')
  const lint = await runTool('@biomejs/biome', ['check', '--error-on-warnings'])
  await ensureDependencies(BENCH)
  say('Checking types')
  // Without --force, tsc skips a folder whose own files are unchanged, even when shared/ has changed under it.
  const types = await runTool('typescript', ['--build', '--force'])
  return [outcomeOf('lint', lint), outcomeOf('types', types), checkDocs(), await checkOldestTypes()]
}

/**
 * The type check of the code in the README and the docs. The library must be built.
 * @returns {Outcome}
 */
export function checkDocs() {
  say('Checking the code in the docs')
  const errors = docErrors(readPages())
  for (const error of errors) console.error(error)
  return outcomeOf('code in the docs', errors.length > 0 ? 1 : 0)
}

/**
 * @param {NodeJS.ProcessEnv} env
 * @param {string[]} [args]
 * @returns {Promise<Outcome>}
 */
export function unitTests(env, args = []) {
  const reporters = ['--reporter=default', '--reporter=json']
  return counted(
    'unit tests',
    (report) => runTool('vitest', ['run', ...reporters, `--outputFile.json=${report}`, ...args], { env }),
    vitestCounts,
  )
}

/**
 * @param {NodeJS.ProcessEnv} env From `withElectron`.
 * @param {string[]} [args]
 * @returns {Promise<Outcome>}
 */
export async function endToEndTests(env, args = []) {
  const sandbox = sandboxFor(env)
  const outcome = await counted(
    'end-to-end tests',
    (report) => playwright({ ...env, PLAYWRIGHT_JSON_OUTPUT_FILE: report }, ['--reporter=list,json', ...args], sandbox),
    playwrightCounts,
  )
  // Again, since the first time has scrolled away.
  say(sandbox.note)
  return outcome
}

/**
 * Runs Playwright, with Chromium's sandbox on where it can be.
 * @param {NodeJS.ProcessEnv} env From `withElectron`.
 * @param {string[]} args
 * @param {import('../setup/sandbox.js').Sandbox} [sandbox]
 * @returns {Promise<number>}
 */
export function playwright(env, args, { isOn, prefix, note } = sandboxFor(env)) {
  say(note)
  const [program = '', ...rest] = [...prefix, process.execPath, toolPath('@playwright/test'), 'test', ...args]
  return run(program, rest, { env: { ...env, PORTBUS_SANDBOX: isOn ? '1' : '0' } })
}

/**
 * Prints the summary.
 * @param {Outcome[]} outcomes
 * @returns {number} The exit code.
 */
export function finish(outcomes) {
  const { text, exitCode } = summarize(outcomes)
  console.log(text)
  return exitCode
}
