import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { readJson, root, ScriptError, say } from '../process.js'
import { CONDA_BUILDS, fetchFromCondaForge } from './conda-forge.js'
import { fetchOfficial } from './official-download.js'

/**
 * @typedef {{ folder: string, executable: string, version: string | undefined }} Runtime
 * @typedef {{ env: NodeJS.ProcessEnv, platform: string, arch: string }} Machine
 * @typedef {object} Source
 * @property {string} name
 * @property {string} version
 * @property {(target: string, scratch: string) => Promise<void>} fetch
 */

const FALLBACK_MAJOR = '41'
const electronPackage = join(root, 'node_modules', 'electron')

/**
 * @param {string} platform
 * @returns {string}
 */
function executableName(platform) {
  if (platform === 'darwin') return 'Electron.app/Contents/MacOS/Electron'
  return platform === 'win32' ? 'electron.exe' : 'electron'
}

/**
 * Runtimes are kept for the user and not in the checkout, so that clones and worktrees share them.
 * @param {Machine} machine
 * @param {string} [home]
 * @returns {string}
 */
export function cacheFolder({ env, platform }, home = homedir()) {
  if (env.PORTBUS_CACHE) return resolve(env.PORTBUS_CACHE)
  if (platform === 'darwin') return join(home, 'Library', 'Caches', 'portbus')
  if (platform === 'win32') return join(env.LOCALAPPDATA || join(home, 'AppData', 'Local'), 'portbus', 'Cache')
  return join(env.XDG_CACHE_HOME || join(home, '.cache'), 'portbus')
}

/**
 * Where a runtime may come from, best first.
 * @param {Machine} machine
 * @returns {Source[]}
 */
export function sourcesFor({ env, platform, arch }) {
  const { version } = readJson(join(electronPackage, 'package.json'))
  const checksums = readJson(join(electronPackage, 'checksums.json'))
  /** @type {Source} */
  const official = {
    name: 'official',
    version,
    fetch: (target, scratch) => fetchOfficial({ version, platform, arch, checksums }, target, scratch),
  }

  const choice = env.PORTBUS_ELECTRON
  if (choice === 'official') return [official]

  const build = CONDA_BUILDS.get(choice || FALLBACK_MAJOR)
  if (!build) {
    const choices = [...CONDA_BUILDS.keys()].join(', ')
    throw new ScriptError(`PORTBUS_ELECTRON is "${choice}". Set it to ${choices} or official, or leave it unset.`)
  }
  if (platform !== 'linux' || arch !== 'x64') {
    if (!choice) return [official]
    throw new ScriptError(
      `conda-forge has Electron ${choice} for Linux x64 only, and this is ${platform} ${arch}. ` +
        `Unpack Electron ${choice} yourself and set ELECTRON_OVERRIDE_DIST_PATH to its folder.`,
    )
  }
  /** @type {Source} */
  const condaForge = {
    name: 'conda-forge',
    version: build.electron,
    fetch: (target, scratch) => fetchFromCondaForge(build, target, scratch, env),
  }
  return choice ? [condaForge] : [official, condaForge]
}

/**
 * @param {string} folder
 * @param {string} platform
 * @returns {Runtime}
 */
function overriddenRuntime(folder, platform) {
  const executable = join(folder, executableName(platform))
  if (!existsSync(executable)) {
    throw new ScriptError(
      `ELECTRON_OVERRIDE_DIST_PATH is set, but ${executable} does not exist. ` +
        'Point it at the folder of an unpacked Electron, or unset it.',
    )
  }
  const versionFile = join(folder, 'version')
  const version = existsSync(versionFile) ? readFileSync(versionFile, 'utf8').trim().replace(/^v/, '') : undefined
  return { folder, executable, version }
}

/**
 * Fetches beside the cache entry and renames, so that neither an interrupted run nor two at once leave half a runtime.
 * @param {Source} source
 * @param {Runtime} runtime
 * @returns {Promise<void>}
 */
async function install(source, { folder, executable }) {
  mkdirSync(dirname(folder), { recursive: true })
  const scratch = mkdtempSync(`${folder}.partial-`)
  const removeScratch = () => rmSync(scratch, { recursive: true, force: true })
  process.once('exit', removeScratch)
  try {
    const fetched = join(scratch, 'runtime')
    await source.fetch(fetched, scratch)
    writeFileSync(join(fetched, 'version'), source.version)
    if (existsSync(executable)) return
    rmSync(folder, { recursive: true, force: true })
    renameSync(fetched, folder)
  } finally {
    process.off('exit', removeScratch)
    removeScratch()
  }
}

/**
 * @param {unknown} error
 * @returns {string}
 */
function reasonOf(error) {
  if (!(error instanceof Error)) return String(error)
  return error.cause ? `${error.message} (${reasonOf(error.cause)})` : error.message.trim()
}

/**
 * Finds an Electron: the override, else a cached one, else the first source that delivers.
 * @param {Machine} [machine]
 * @param {(machine: Machine) => Source[]} [listSources]
 * @returns {Promise<Runtime>}
 */
export async function ensureRuntime(machine = process, listSources = sourcesFor) {
  const { env, platform, arch } = machine
  if (env.ELECTRON_OVERRIDE_DIST_PATH) return overriddenRuntime(resolve(env.ELECTRON_OVERRIDE_DIST_PATH), platform)

  const candidates = listSources(machine).map((source) => {
    const folder = join(cacheFolder(machine), `electron-${source.version}-${platform}-${arch}-${source.name}`)
    return { source, runtime: { folder, executable: join(folder, executableName(platform)), version: source.version } }
  })
  const cached = candidates.find(({ runtime }) => existsSync(runtime.executable))
  if (cached) return cached.runtime

  const failures = []
  for (const { source, runtime } of candidates) {
    say(`Fetching Electron ${source.version} (${source.name}) into ${runtime.folder}`)
    try {
      await install(source, runtime)
      return runtime
    } catch (error) {
      const failure = `The ${source.name} download failed: ${reasonOf(error)}`
      failures.push(failure)
      if (failures.length < candidates.length) say(failure)
    }
  }
  throw new ScriptError(
    [
      'Could not get an Electron runtime.',
      ...failures,
      'Check the network, set ELECTRON_MIRROR, or set ELECTRON_OVERRIDE_DIST_PATH to an unpacked Electron.',
    ].join('\n  '),
  )
}

/**
 * The environment in which `require('electron')`, Playwright and electron-vite all find this runtime.
 * @param {Runtime} runtime
 * @param {NodeJS.ProcessEnv} env
 * @returns {NodeJS.ProcessEnv}
 */
export function runtimeEnv({ folder, executable, version }, env) {
  // Terminals inside Electron-based editors set this, and it turns Electron into plain Node.
  const { ELECTRON_RUN_AS_NODE: _, ...inherited } = env
  return {
    ...inherited,
    ELECTRON_OVERRIDE_DIST_PATH: folder,
    ELECTRON_EXEC_PATH: executable,
    ...(version && { ELECTRON_MAJOR_VER: version.split('.')[0] }),
  }
}

/**
 * `require('electron')` takes the executable's name from a file that its own installer writes, and guesses Linux's.
 * @returns {void}
 */
export function recordExecutableName() {
  const record = join(electronPackage, 'path.txt')
  if (process.platform !== 'linux' && !existsSync(record)) writeFileSync(record, executableName(process.platform))
}
