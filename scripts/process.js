import { spawn } from 'node:child_process'
import { accessSync, constants, readFileSync } from 'node:fs'
import { constants as os } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { endTree } from './end-tree.js'

/** @typedef {{ env?: NodeJS.ProcessEnv, cwd?: string, shell?: boolean, stdio?: import('node:child_process').StdioOptions }} RunOptions */

export const root = dirname(dirname(fileURLToPath(import.meta.url)))

/** A failure that the user can fix. It is shown as its message, without a stack. */
export class ScriptError extends Error {}

/**
 * Says what a script is doing. On stderr, since `npm pack --json` shares stdout with the build.
 * @param {string} message
 * @returns {void}
 */
export function say(message) {
  console.error(`portbus: ${message}`)
}

/**
 * @param {string} path
 * @returns {any}
 */
export function readJson(path) {
  return JSON.parse(readFileSync(path, 'utf8'))
}

/**
 * @param {string} name
 * @param {NodeJS.ProcessEnv} [env]
 * @returns {string | undefined}
 */
export function findOnPath(name, env = process.env) {
  const candidates = (env.PATH ?? env.Path ?? '').split(delimiter).map((folder) => join(folder, name))
  return candidates.find((path) => {
    try {
      accessSync(path, constants.X_OK)
      return true
    } catch {
      return false
    }
  })
}

/** @type {Set<import('node:child_process').ChildProcess>} */
const children = new Set()

/**
 * Ties a child's life to this script's.
 * @param {import('node:child_process').ChildProcess} child
 * @returns {void}
 */
export function endWithScript(child) {
  children.add(child)
  child.once('close', () => children.delete(child))
}

/**
 * Runs a program on this terminal, in the checkout, and resolves to its exit code.
 * @param {string} command
 * @param {string[]} args
 * @param {RunOptions} [options]
 * @returns {Promise<number>}
 */
export function run(command, args, options = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, { cwd: root, stdio: 'inherit', ...options })
    endWithScript(child)
    child.once('error', (error) => reject(new ScriptError(`Could not run ${command}: ${error.message}`)))
    child.once('exit', (code, signal) => resolve(signal ? 128 + os.signals[signal] : (code ?? 1)))
  })
}

/**
 * The script behind a dependency's command.
 * @param {string} packageName
 * @returns {string}
 */
export function toolPath(packageName) {
  const folder = join(root, 'node_modules', packageName)
  const { bin } = readJson(join(folder, 'package.json'))
  return join(folder, typeof bin === 'string' ? bin : String(Object.values(bin)[0]))
}

/**
 * Runs a dependency's command through Node, which needs no shell and no `.cmd` shim on Windows.
 * @param {string} packageName
 * @param {string[]} args
 * @param {RunOptions} [options]
 * @returns {Promise<number>}
 */
export function runTool(packageName, args, options) {
  return run(process.execPath, [toolPath(packageName), ...args], options)
}

/**
 * The body of a script: gets the command line, and returns the exit code.
 * @param {(args: string[]) => Promise<number | undefined>} body
 * @returns {Promise<void>}
 */
export async function main(body) {
  process.once('exit', () => {
    for (const child of children) endTree(child)
  })
  for (const signal of /** @type {const} */ (['SIGINT', 'SIGTERM', 'SIGHUP'])) {
    process.once(signal, () => process.exit(128 + os.signals[signal]))
  }
  try {
    process.exitCode = (await body(process.argv.slice(2))) ?? 0
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error
    say(error.message)
    process.exitCode = 1
  }
}
