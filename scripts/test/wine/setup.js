import { execFileSync } from 'node:child_process'
import {
  closeSync,
  cpSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { dirname, join } from 'node:path'
import { findOnPath, root, run, ScriptError, say } from '../../process.js'
import { installCondaPackage } from '../../setup/conda-forge.js'
import { needsInstall } from '../../setup/dependencies.js'
import { forwardingDll } from './forwarding-dll.js'

const HOME = join(root, '.cache', 'wine')
const PREFIX = join(HOME, 'prefix')
/** A copy of the working tree, with Windows' builds of the dependencies. */
export const COPY = join(HOME, 'checkout')

export const NODE = {
  name: 'nodejs',
  version: '22.22.2',
  platform: 'win-64',
  sha256: 'cfc634e30f0a8346eff67d9f49590c41d906907bb0cf34b8ef92a28b65c7c72a',
}

/**
 * Runs a Windows program, and prints its output at the end: under Wine, Node can write to a file but not to a pipe.
 * @param {string[]} args
 * @param {string} [cwd]
 * @returns {Promise<number>}
 */
export async function wine(args, cwd = HOME) {
  const log = join(HOME, 'output.txt')
  const output = openSync(log, 'w')
  const env = {
    ...process.env,
    WINEPREFIX: PREFIX,
    WINEDEBUG: '-all',
    WINEDLLOVERRIDES: 'mscoree,mshtml=',
    LC_ALL: 'C.UTF-8',
  }
  try {
    return await run('wine', args, { cwd, env, stdio: ['ignore', output, output] })
  } finally {
    closeSync(output)
    process.stdout.write(readFileSync(log))
  }
}

/** @returns {Promise<void>} */
async function ensurePrefix() {
  const ready = join(PREFIX, 'ready')
  if (existsSync(ready)) return
  say('Making a Wine prefix')
  if ((await wine(['winecfg', '-v', 'win10'])) !== 0) throw new ScriptError("Wine couldn't make a 64-bit prefix.")
  // Wine 8 lacks this library, from which programs in Rust and Go, such as Vite's and tsc, take their random numbers.
  const name = 'bcryptprimitives.dll'
  const path = join(PREFIX, 'drive_c', 'windows', 'system32', name)
  if (!existsSync(path)) writeFileSync(path, forwardingDll(name, 'ProcessPrng', 'advapi32.SystemFunction036'))
  writeFileSync(ready, '')
}

/** @returns {Promise<void>} */
async function refreshCopy() {
  mkdirSync(COPY, { recursive: true })
  for (const name of readdirSync(COPY)) if (name !== 'node_modules') rmSync(join(COPY, name), { recursive: true })
  const listing = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: root })
  for (const path of String(listing).split('\0')) {
    if (path && existsSync(join(root, path))) cpSync(join(root, path), join(COPY, path))
  }
  if (!needsInstall(COPY)) return
  say("Installing Windows' builds of the dependencies")
  const flags = [
    '--os=win32',
    '--cpu=x64',
    '--include=dev',
    '--ignore-scripts',
    '--no-audit',
    '--no-fund',
    '--loglevel=error',
  ]
  if ((await run('npm', ['ci', '--prefix', COPY, ...flags], { cwd: COPY })) !== 0)
    throw new ScriptError('npm ci failed.')
}

/**
 * Does whatever set-up is still needed.
 * @returns {Promise<string>} The path of node.exe.
 */
export async function ensureWindowsNode() {
  if (!findOnPath('wine')) throw new ScriptError('This needs Wine. On Debian: apt-get install wine wine64')
  const node = join(HOME, `node-${NODE.version}`, 'node.exe')
  mkdirSync(HOME, { recursive: true })
  if (!existsSync(node)) {
    say(`Fetching Node ${NODE.version} for Windows from conda-forge`)
    await installCondaPackage(NODE, dirname(node), HOME)
  }
  await ensurePrefix()
  await refreshCopy()
  return node
}
