import { join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { root, ScriptError } from '../process.js'

/**
 * @typedef {object} Options
 * @property {string[]} [rows]
 * @property {string[]} [only]
 * @property {number} [rounds]
 * @property {boolean} quick
 * @property {boolean} profile
 * @property {boolean} built
 * @property {string} out
 * @property {string} [docs] The folder of the page to update.
 */

const USAGE = `Usage: npm run bench -- [flags]
  --rows latency,burst    Measure only these rows
  --only portbus,invoke   Run only these contenders
  --rounds 5              The rounds for each row
  --out folder            Where the results go, instead of bench/results
  --profile               Also write CPU profiles of main and of Portbus's page
  --quick                 One tiny round, to see that it runs
  --built                 Use dist/ as it is
  --docs                  Put a full run's tables and chart in docs/`

const FLAGS = /** @type {const} */ ({
  rows: { type: 'string' },
  only: { type: 'string' },
  rounds: { type: 'string' },
  out: { type: 'string' },
  profile: { type: 'boolean', default: false },
  quick: { type: 'boolean', default: false },
  built: { type: 'boolean', default: false },
  docs: { type: 'boolean', default: false },
})

/**
 * @param {string[]} args
 * @returns {ReturnType<typeof parseArgs<{ options: typeof FLAGS }>>['values']}
 */
function readFlags(args) {
  try {
    return parseArgs({ args, options: FLAGS }).values
  } catch (error) {
    throw new ScriptError(`${/** @type {Error} */ (error).message}\n${USAGE}`)
  }
}

/**
 * @param {string[]} args
 * @returns {Options}
 */
export function parseOptions(args) {
  const { rows, only, rounds, out, docs, ...switches } = readFlags(args)
  if (rounds !== undefined && !/^[1-9]\d*$/.test(rounds)) {
    throw new ScriptError(`--rounds takes a whole number from 1 up, and got "${rounds}".`)
  }
  if (docs && (rows || only || rounds || switches.quick || switches.profile)) {
    throw new ScriptError('--docs needs a full run. Leave out --rows, --only, --rounds, --quick and --profile.')
  }
  return {
    ...switches,
    rows: rows?.split(','),
    only: only?.split(','),
    rounds: rounds === undefined ? undefined : Number(rounds),
    out: out === undefined ? join(root, 'bench', 'results') : resolve(process.env.INIT_CWD ?? '', out),
    docs: docs ? join(root, 'docs') : undefined,
  }
}
