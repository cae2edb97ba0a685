import { existsSync, lstatSync } from 'node:fs'
import { join, relative } from 'node:path'
import { readJson, root, run, ScriptError, say } from '../process.js'

/** @typedef {{ packages: Record<string, { version?: string, optional?: boolean }> }} Lockfile */

/**
 * Whether `node_modules` lacks something that the lockfile names. A linked one belongs to another checkout, and
 * `npm ci` would empty it there, so it never counts.
 * @param {string} folder
 * @returns {boolean}
 */
export function needsInstall(folder) {
  const modules = join(folder, 'node_modules')
  if (lstatSync(modules, { throwIfNoEntry: false })?.isSymbolicLink()) return false

  // npm writes this last, so an interrupted install has none.
  const record = join(modules, '.package-lock.json')
  if (!existsSync(record)) return true

  /** @type {Lockfile} */
  const installed = readJson(record)
  /** @type {Lockfile} */
  const wanted = readJson(join(folder, 'package-lock.json'))
  return Object.entries(wanted.packages).some(([path, { version, optional }]) => {
    const found = installed.packages[path]
    return found ? found.version !== version : path !== '' && !optional
  })
}

/**
 * @param {string} version
 * @returns {void}
 */
export function checkNodeVersion(version) {
  const [major = 0, minor = 0] = version.split('.').map(Number)
  if (major < 20 || (major === 20 && minor < 19)) {
    throw new ScriptError(`This is Node ${version}. Install Node 20.19 or later.`)
  }
}

/**
 * @param {string} [folder] A package with a lockfile of its own.
 * @returns {Promise<void>}
 */
export async function ensureDependencies(folder = root) {
  checkNodeVersion(process.versions.node)
  if (!needsInstall(folder)) return

  say(`Installing dependencies (npm ci)${folder === root ? '' : ` in ${relative(root, folder)}`}`)
  // No dependency needs an install script, and our own would build a library that the caller is about to build.
  const args = ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error']
  const code = await run('npm', args, { cwd: folder, shell: process.platform === 'win32' })
  if (code !== 0) throw new ScriptError('npm ci failed. Fix what it reports above, then run this again.')
}
