import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import fs, { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { main, readJson, root, run, ScriptError, say } from '../../process.js'
import { electronSwitches, withElectron } from '../../setup/index.js'
import { copyApp, RunningApp, workerEditor } from './running-app.js'

const TOOLCHAINS = ['electron-vite', 'forge-vite', 'forge-webpack']
const EXECUTABLES = 'packaged/*/{toolchain-app,toolchain-app.exe,*.app/Contents/MacOS/toolchain-app}'

/** @typedef {{ folder: string, tarball: string, version: string, switches: string[], env: NodeJS.ProcessEnv }} Bench */

/** @type {(args: string[]) => [command: string, args: string[]]} */
const npm = (args) => [process.execPath, [String(process.env.npm_execpath), ...args]]

/** @type {(command: [string, string[]], options: import('../../process.js').RunOptions) => Promise<void>} */
async function mustRun([command, args], options) {
  if ((await run(command, args, options)) !== 0) throw new ScriptError(`${args.join(' ')} failed.`)
}

/** @type {<T>(app: RunningApp, check: (app: RunningApp) => Promise<T>) => Promise<T>} */
const checkRunning = (app, check) => check(app).finally(() => app.close())

/**
 * Installs the app, runs it in development and swaps its worker, and then packages it and runs that.
 * @param {string} toolchain
 * @param {Bench} bench
 * @returns {Promise<string>} The versions of its tools.
 */
async function checkToolchain(toolchain, { folder, tarball, version, switches, env }) {
  const cwd = join(folder, toolchain)
  const args = [...switches, `--user-data-dir=${join(folder, `${toolchain}-data`)}`]
  copyApp(toolchain, cwd)
  const manifest = readJson(join(cwd, 'package.json'))
  const tools = Object.keys(manifest.devDependencies)
  manifest.dependencies = { portbus: `file:${tarball}`, zod: readJson(join(root, 'package.json')).devDependencies.zod }
  manifest.devDependencies.electron = version
  writeFileSync(join(cwd, 'package.json'), JSON.stringify(manifest))
  await mustRun(npm(['install', '--ignore-scripts', '--no-audit', '--no-fund']), { cwd, env })

  await checkRunning(new RunningApp(...npm(['run', 'dev', '--', ...args]), { cwd, env }), async (app) => {
    const before = await app.reports('first')
    assert.equal(before[0]?.protocol, 'http:')
    workerEditor(cwd)("'first'", "'second'")
    const after = await app.reports('second')
    assert.equal(after[0]?.load, before[0]?.load, 'The window was loaded again')
  })

  await mustRun(npm(['run', 'package']), { cwd, env })
  const [executable] = fs.globSync(EXECUTABLES, { cwd })
  if (!executable) throw new ScriptError(`No executable matches ${EXECUTABLES}.`)
  // A packaged app must not lean on what is installed beside it.
  rmSync(join(cwd, 'node_modules', 'portbus'), { recursive: true })
  const [report] = await checkRunning(new RunningApp(join(cwd, executable), args, { cwd: folder, env }), (app) =>
    app.reports('second'),
  )
  assert.deepEqual([report?.isPackaged, report?.protocol], [true, 'file:'])
  return tools.map((tool) => `${tool} ${readJson(join(cwd, 'node_modules', tool, 'package.json')).version}`).join(', ')
}

/**
 * @param {import('../../setup/index.js').Electron} electron
 * @param {string} folder
 * @returns {Promise<Bench>}
 */
async function prepare(electron, folder) {
  const { runtime } = electron
  const inherited = Object.entries(electron.env).filter(
    ([name]) => !/^(npm_(package|lifecycle)_|npm_config_local_prefix$)/i.test(name),
  )
  const zips = join(folder, 'zips')
  const env = { ...Object.fromEntries(inherited), ELECTRON_ZIP_FOLDER: zips }
  const asNode = { encoding: /** @type {const} */ ('utf8'), env: { ...env, ELECTRON_RUN_AS_NODE: '1' } }
  const version = execFileSync(runtime.executable, ['-p', 'process.versions.electron'], asNode).trim()
  // Forge takes its runtime as the archive that it would otherwise download.
  mkdirSync(zips)
  const zip = join(zips, `electron-v${version}-${process.platform}-${process.arch}.zip`)
  const archive = process.platform === 'win32' ? ['-acf', zip, '*'] : ['-q0ry', zip, '.']
  await mustRun([process.platform === 'win32' ? 'tar' : 'zip', archive], { cwd: runtime.folder })
  await mustRun(npm(['pack', '--silent', '--pack-destination', folder]), { env })
  const tarball = join(folder, String(fs.globSync('*.tgz', { cwd: folder })[0]))
  return { folder, tarball, version, switches: electronSwitches(electron), env }
}

await main(async (args) => {
  const unknown = args.find((name) => !TOOLCHAINS.includes(name))
  if (unknown) throw new ScriptError(`There is no tool chain "${unknown}". Choose from ${TOOLCHAINS.join(', ')}.`)
  if (!process.env.npm_execpath) throw new ScriptError('Run this through npm: npm run test:toolchains')
  if (!fs.globSync) throw new ScriptError(`Electron Forge needs Node 22.13 or later, and this is ${process.version}.`)
  const folder = mkdtempSync(join(tmpdir(), 'portbus-toolchains-'))
  /** @type {string[]} */
  const failed = []
  await withElectron(async (electron) => {
    const bench = await prepare(electron, folder)
    for (const toolchain of args.length > 0 ? args : TOOLCHAINS) {
      try {
        say(`${toolchain} passed on Electron ${bench.version}, with ${await checkToolchain(toolchain, bench)}`)
      } catch (error) {
        say(`${toolchain} failed: ${/** @type {Error} */ (error).message}`)
        failed.push(toolchain)
      }
    }
  })
  if (failed.length > 0) throw new ScriptError(`${failed.join(' and ')} failed. The apps are left in ${folder}.`)
  rmSync(folder, { recursive: true, force: true })
  say('Every tool chain passed')
  return 0
})
