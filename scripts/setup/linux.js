import { spawnSync } from 'node:child_process'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { findOnPath, run, ScriptError, say } from '../process.js'

/**
 * @typedef {{ libraries: string[], xvfb: boolean }} Missing
 * @typedef {{ isRoot: boolean, hasApt: boolean, knows: (name: string) => boolean }} System
 */

const LIBRARY_PACKAGES = ['libgtk-3-0', 'libnss3', 'libasound2', 'libgbm1']

/** @returns {boolean} */
export function isRoot() {
  return process.getuid?.() === 0
}

/**
 * @param {string} lddOutput
 * @returns {string[]}
 */
export function missingLibraries(lddOutput) {
  return [...new Set(lddOutput.match(/\S+(?= => not found)/g))]
}

/**
 * JWM is the window manager for the tests that need one.
 * Debian 13 and Ubuntu 24.04 added `t64` to some names, and the old ones no longer install there.
 * @param {Missing} missing
 * @param {System['knows']} knows
 * @returns {string[]}
 */
export function aptPackages({ libraries, xvfb }, knows) {
  const names = libraries.length > 0 ? LIBRARY_PACKAGES : []
  return [...names.map((name) => (knows(`${name}t64`) ? `${name}t64` : name)), ...(xvfb ? ['xvfb', 'jwm'] : [])]
}

/**
 * @param {Missing} missing
 * @returns {string}
 */
function describe({ libraries, xvfb }) {
  const named = libraries.length > 3 ? [`${libraries.length} libraries (${libraries[0]} and others)`] : libraries
  return [...named, ...(xvfb ? ['Xvfb'] : [])].join(', ')
}

/**
 * Whether to install what is missing. Where we can't, throws one message that says what to run.
 * @param {Missing} missing
 * @param {System} system
 * @returns {boolean}
 */
export function shouldInstall(missing, { isRoot, hasApt, knows }) {
  if (missing.libraries.length === 0 && !missing.xvfb) return false
  if (isRoot && hasApt) return true
  const fix = hasApt
    ? `Run this, then try again:\n  sudo apt-get update && sudo apt-get install -y ${aptPackages(missing, knows).join(' ')}`
    : "Install them with your system's package manager (GTK 3, NSS, ALSA, Mesa's GBM, Xvfb), then try again."
  throw new ScriptError(`Electron needs ${describe(missing)}, which this system lacks. ${fix}`)
}

/**
 * @param {string} executable
 * @param {boolean} needsXvfb
 * @returns {Promise<void>}
 */
export async function ensureSystemPackages(executable, needsXvfb) {
  /** @type {() => Missing} */
  const findMissing = () => ({
    libraries: missingLibraries(spawnSync('ldd', [executable], { encoding: 'utf8' }).stdout ?? ''),
    xvfb: needsXvfb && !findOnPath('Xvfb'),
  })
  /** @type {System['knows']} */
  const knows = (name) => spawnSync('apt-cache', ['show', name]).stdout?.length > 0

  const missing = findMissing()
  if (!shouldInstall(missing, { isRoot: isRoot(), hasApt: Boolean(findOnPath('apt-get')), knows })) return

  say(`Installing system packages with apt-get, for ${describe(missing)}`)
  const options = { env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } }
  // One unreachable source fails the update, and the install may still work.
  await run('apt-get', ['update', '-qq'], options)
  const flags = ['-y', '-qq', '--no-install-recommends', '-o', 'DPkg::Lock::Timeout=120']
  await run('apt-get', ['install', ...flags, ...aptPackages(missing, knows)], options)

  const left = describe(findMissing())
  if (left) throw new ScriptError(`apt-get did not provide ${left}. Install that yourself, then try again.`)
}

/**
 * Tries it, since kernel settings, AppArmor and containers can each forbid it. With no `unshare`, Electron will tell.
 * @returns {boolean}
 */
function forbidsUserNamespaces() {
  return Boolean(spawnSync('unshare', ['--user', '--map-root-user', 'true']).status)
}

/**
 * Where users may not make namespaces (Ubuntu 24.04), Chromium's sandbox needs its helper to be setuid root.
 * @param {string} folder The runtime's.
 * @param {() => boolean} [isRestricted]
 * @returns {void}
 */
export function checkSandboxHelper(folder, isRestricted = forbidsUserNamespaces) {
  const helper = join(folder, 'chrome-sandbox')
  const stats = statSync(helper, { throwIfNoEntry: false })
  if (!stats || (stats.uid === 0 && stats.mode & 0o4000) || !isRestricted()) return
  const quoted = `'${helper.replaceAll("'", "'\\''")}'`
  throw new ScriptError(
    "This system restricts user namespaces, so Electron's sandbox needs its helper. Run this, then try again:\n" +
      `  sudo chown root ${quoted} && sudo chmod 4755 ${quoted}`,
  )
}
