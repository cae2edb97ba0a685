import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, sep } from 'node:path'
import { COMMANDS, outputOf } from '../build/entries.js'
import { root, toolPath } from '../process.js'
import { blocksOf } from './blocks.js'

/** @typedef {import('./blocks.js').Block} Block */
/** @typedef {Block & { path: string, page: string, own: boolean }} Module */

/** What a strict electron-vite app has. */
const COMPILER_OPTIONS = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: 'es2023',
  module: 'preserve',
  moduleDetection: 'force',
  jsx: 'react-jsx',
  lib: ['es2023', 'esnext.disposable', 'dom', 'dom.iterable', 'dom.asynciterable'],
  types: ['node', 'vite/client', 'electron-vite/node'],
}

/** @returns {Record<string, string>} The text of the README and of each page in `docs`, by path. */
export function readPages() {
  const docs = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' })
  const paths = [...readdirSync(root).filter((name) => name === 'README.md'), ...docs.map((name) => `docs/${name}`)]
  return Object.fromEntries(
    paths
      .filter((path) => path.endsWith('.md'))
      .map((path) => [path.replaceAll(sep, '/'), readFileSync(join(root, path), 'utf8')]),
  )
}

/**
 * Type-checks the pages' code against the built package.
 * @param {Record<string, string>} pages
 * @param {string} [tsc] The compiler's script.
 * @returns {string[]} The errors, each with its place in its page.
 */
export function docErrors(pages, tsc = toolPath('typescript')) {
  const modules = Object.entries(pages).flatMap(([page, text]) => modulesOf(page, blocksOf(text)))
  if (modules.length === 0) return []
  // Inside the checkout, where `portbus` resolves through the package's own exports.
  mkdirSync(join(root, '.cache'), { recursive: true })
  const folder = mkdtempSync(join(root, '.cache', 'docs-'))
  try {
    for (const { path, line, code } of modules) {
      mkdirSync(dirname(join(folder, path)), { recursive: true })
      // Padded, so that a line has the number that it has in its page.
      writeFileSync(join(folder, path), '\n'.repeat(line - 1) + code)
    }
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions: COMPILER_OPTIONS }))
    const cli = join(root, outputOf('esm', String(COMMANDS.portbus)))
    const errors = [
      ...modules
        .filter(({ code }) => /\*\s+@service\s/.test(code))
        .flatMap(({ path }) => errorsOf([cli, 'generate', 'services', '--contract', path], folder)),
      ...errorsOf([tsc, '--pretty', 'false'], folder),
    ]
    return errors.flatMap((error) => placed(error, modules))
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

/**
 * A page's blocks share a folder until a name comes again. Then a new folder begins, with copies of the other files.
 * @param {string} page
 * @param {Block[]} blocks
 * @returns {Module[]}
 */
function modulesOf(page, blocks) {
  /** @type {Module[]} */
  const modules = []
  /** @type {Map<string, Block>} */
  const named = new Map()
  let folder = `${page}/1`
  for (const block of blocks) {
    if (named.delete(block.name)) {
      folder = `${page}/${block.line}`
      for (const copy of named.values()) modules.push({ ...copy, page, path: `${folder}/${copy.name}`, own: false })
    }
    named.set(block.name, block)
    modules.push({ ...block, page, path: `${folder}/${block.name}`, own: true })
  }
  return modules
}

/**
 * @param {string[]} args A script for Node, and its arguments.
 * @param {string} cwd
 * @returns {string[]} At least one, if it failed.
 */
function errorsOf(args, cwd) {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' })
  if (status === 0) return []
  return (`${stdout}${stderr}`.trim() || `${args[0]} failed and printed nothing.`).split(/\r?\n(?=\S)/)
}

/**
 * Moves an error from a module to its page. One in a copy is dropped: the block was checked where it stands.
 * @param {string} error
 * @param {Module[]} modules
 * @returns {string[]}
 */
function placed(error, modules) {
  const [place = '', path = '', line, column] = /^(.+?)[(:](\d+)[,:](\d+)\)?/.exec(error) ?? []
  const module = modules.find((each) => each.path === path.replaceAll(sep, '/'))
  if (!module) return [error]
  return module.own ? [`${module.page}:${line}:${column}${error.slice(place.length)}`] : []
}
