import { chmodSync, cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { root, runTool, ScriptError } from '../process.js'
import { assertCommonJs } from './commonjs.js'
import { loosenElectronImports } from './electron-imports.js'
import { ASSETS, COMMANDS, ENTRIES, outputOf } from './entries.js'
import { bundleInspectorPage } from './inspector-page.js'
import { bundlePreload } from './preload.js'

const MODULE_OPTIONS = {
  esm: { module: 'nodenext' },
  cjs: { module: 'commonjs', moduleResolution: 'bundler' },
}

/**
 * Compiles what the sources import and nothing else, which leaves out tests and their helpers.
 * @param {'esm' | 'cjs'} format
 * @param {string[]} sources
 * @returns {Promise<void>}
 */
async function compile(format, sources) {
  const project = join(root, '.cache', `tsconfig.${format}.json`)
  const config = {
    extends: '../tsconfig.base.json',
    compilerOptions: {
      ...MODULE_OPTIONS[format],
      lib: ['es2023', 'esnext.disposable', 'dom', 'dom.iterable'],
      types: ['node'],
      // `npm run check` does the checking, each folder against its own globals.
      noCheck: true,
      noEmit: false,
      declaration: true,
      stripInternal: true,
      rootDir: '..',
      outDir: `../dist/${format}`,
    },
    include: sources.map((source) => `../${source}`),
    references: [],
  }
  mkdirSync(dirname(project), { recursive: true })
  writeFileSync(project, JSON.stringify(config))
  if ((await runTool('typescript', ['--project', project])) !== 0) throw new ScriptError('The library did not compile.')
}

/**
 * Builds `dist`.
 * @param {{ clean?: boolean }} [options] Without `clean`, files are replaced in place, under a running dev server.
 * @returns {Promise<void>}
 */
export async function buildLibrary({ clean = true } = {}) {
  const dist = join(root, 'dist')
  if (clean) rmSync(dist, { recursive: true, force: true })
  mkdirSync(join(dist, 'cjs'), { recursive: true })
  writeFileSync(join(dist, 'cjs', 'package.json'), '{ "type": "commonjs" }\n')

  const entries = Object.values(ENTRIES)
  const commands = Object.values(COMMANDS)
  await Promise.all([
    compile('esm', [...entries, ...commands]),
    compile('cjs', entries),
    bundlePreload(),
    bundleInspectorPage(),
  ])
  assertCommonJs(join(dist, 'cjs'))
  // So that a preload that only calls `exposeBridge` is bundled without the peer behind `connect`.
  writeFileSync(join(dist, 'esm', 'shared', 'package.json'), '{ "type": "module", "sideEffects": false }\n')
  for (const folder of ['main', 'preload']) loosenElectronImports(join(dist, 'esm', folder))

  for (const command of commands) chmodSync(join(root, outputOf('esm', command)), 0o755)
  for (const asset of ASSETS) cpSync(join(root, asset), join(dist, 'esm', asset), { recursive: true })
}
