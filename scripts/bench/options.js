import { join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { root, ScriptError } from '../process.js'

/**
 * @typedef {object} Options
 * @property {string[]} [rows]
 * @property {string[]} [only]
 * @property {number} [rounds]
 * @property {number} runs
 * @property {string[]} [merge] The folders of earlier runs.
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
  --runs 3                Launch the app this many times, and report the medians
  --merge a,b,c           Report the medians of earlier runs, from their folders
  --out folder            Where the results go, instead of bench/results
  --profile               Also write CPU profiles of main and of Portbus's page
  --quick                 One tiny round, to see that it runs
  --built                 Use dist/ as it is
  --docs                  Put the medians of three full runs, or of --merge, in docs/`

const FLAGS = /** @type {const} */ ({
  rows: { type: 'string' },
  only: { type: 'string' },
  rounds: { type: 'string' },
  runs: { type: 'string' },
  merge: { type: 'string' },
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
  const { rows, only, rounds, runs, merge, out, docs, ...switches } = readFlags(args)
  for (const [flag, count] of Object.entries({ rounds, runs })) {
    if (count !== undefined && !/^[1-9]\d*$/.test(count)) {
      throw new ScriptError(`--${flag} takes a whole number from 1 up, and got "${count}".`)
    }
  }
  if (merge && (rows || only || rounds || runs)) {
    throw new ScriptError('--merge measures nothing. Leave out --rows, --only, --rounds and --runs.')
  }
  /** @type {(folder: string) => string} */
  const pathOf = (folder) => resolve(process.env.INIT_CWD ?? '', folder)
  if (docs && (rows || only || rounds || switches.quick || switches.profile)) {
    throw new ScriptError('--docs needs a full run. Leave out --rows, --only, --rounds, --quick and --profile.')
  }
  return {
    ...switches,
    rows: rows?.split(','),
    only: only?.split(','),
    rounds: rounds === undefined ? undefined : Number(rounds),
    out: out === undefined ? join(root, 'bench', 'results') : pathOf(out),
    runs: Number(runs ?? (docs && !merge ? 3 : 1)),
    merge: merge?.split(',').map(pathOf),
    docs: docs ? join(root, 'docs') : undefined,
  }
}
