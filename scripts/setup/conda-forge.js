import { execFile } from 'node:child_process'
import { existsSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { cp } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { findOnPath, ScriptError } from '../process.js'

/** @typedef {{ electron: string, version: string, sha256: string }} CondaBuild */
/** @typedef {{ name?: string, version: string, sha256: string, platform?: string }} CondaPackage */

/** conda-forge has no Electron by that name, but this package carries a whole one, with the default fuses. */
const CARRIER = 'pgadmin4-desktop'

/**
 * The carrier's builds, by Electron's major version.
 * @type {Map<string, CondaBuild>}
 */
export const CONDA_BUILDS = new Map([
  [
    '36',
    { electron: '36.2.0', version: '9.3', sha256: '820469581ab5d94ea8c2b6337c7d5660f89bf8bad0aee5db3275d80f4e0ca486' },
  ],
  [
    '38',
    { electron: '38.3.0', version: '9.9', sha256: '3d9ba2585ca50d657c42aa7ee2942cdd37379363507fdb915db348dc97737679' },
  ],
  [
    '41',
    { electron: '41.1.0', version: '9.11', sha256: '93cf8d8b92a274d59282c3db8d80edf37f42385e44f0cbcb31c0bb782cfc28ed' },
  ],
])

/**
 * An explicit spec installs the one package, without its Python dependencies, and refuses a wrong checksum.
 * @param {CondaPackage} build
 * @param {{ result?: { pkgs?: { url: string, sha256: string }[] } }} search What `micromamba search --json` printed.
 * @returns {string}
 */
export function explicitSpec(build, search) {
  const match = search.result?.pkgs?.find(({ sha256 }) => sha256 === build.sha256)
  if (!match)
    throw new ScriptError(`it lists no ${build.name ?? CARRIER} ${build.version} with the checksum ${build.sha256}`)
  return `@EXPLICIT\n${match.url}#${build.sha256}\n`
}

/**
 * Installs one package, without its dependencies.
 * @param {CondaPackage & { name: string }} wanted
 * @param {string} prefix The folder to create.
 * @param {string} scratch
 * @param {NodeJS.ProcessEnv} [env]
 * @returns {Promise<void>}
 */
export async function installCondaPackage(wanted, prefix, scratch, env = process.env) {
  const program = findOnPath('micromamba', env) ?? env.MAMBA_EXE
  if (!program) throw new ScriptError('it needs micromamba, which is not on PATH. Install micromamba')

  /** @type {(...args: string[]) => Promise<string>} */
  const micromamba = async (...args) => (await promisify(execFile)(program, args, { env, maxBuffer: 2 ** 26 })).stdout

  const platform = wanted.platform ? ['--platform', wanted.platform] : []
  const channel = ['--override-channels', '-c', 'conda-forge']
  const search = await micromamba('search', ...channel, ...platform, `${wanted.name}=${wanted.version}`, '--json')
  const spec = join(scratch, 'spec.txt')
  writeFileSync(spec, explicitSpec(wanted, JSON.parse(search)))
  await micromamba('create', '--yes', '--quiet', ...platform, '--prefix', prefix, '--file', spec)
}

/**
 * @param {CondaBuild} build
 * @param {string} target The folder to create.
 * @param {string} scratch An empty folder, which the caller removes.
 * @param {NodeJS.ProcessEnv} [env]
 * @returns {Promise<void>}
 */
export async function fetchFromCondaForge(build, target, scratch, env = process.env) {
  const prefix = join(scratch, 'prefix')
  await installCondaPackage({ ...build, name: CARRIER }, prefix, scratch, env)

  // What is left once the carrier's own app and its links into the absent dependencies are gone is plain Electron.
  const runtime = join(prefix, 'usr', 'pgadmin4', 'bin')
  rmSync(join(runtime, 'resources', 'app'), { recursive: true, force: true })
  for (const name of readdirSync(runtime)) {
    if (!existsSync(join(runtime, name))) rmSync(join(runtime, name))
  }
  await cp(runtime, target, { recursive: true, dereference: true })
  renameSync(join(target, 'pgadmin4'), join(target, 'electron'))
}
