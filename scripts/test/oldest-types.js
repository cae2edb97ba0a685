import { join } from 'node:path'
import { docErrors, readPages } from '../docs/check.js'
import { readJson, root, run, say } from '../process.js'
import { ensureDependencies } from '../setup/dependencies.js'
import { outcomeOf } from './totals.js'

const FOLDER = join(root, 'scripts', 'test', 'oldest-typescript')

/**
 * Compiles the published declarations, and the code in the docs, with the oldest TypeScript that the README names.
 * @returns {Promise<import('./totals.js').Outcome>}
 */
export async function checkOldestTypes() {
  await ensureDependencies(FOLDER)
  const version = readJson(join(FOLDER, 'package.json')).devDependencies.typescript.replace(/\.\d+$/, '')
  say(`Checking the types with TypeScript ${version}`)
  const tsc = join(FOLDER, 'node_modules', 'typescript', 'bin', 'tsc')
  const declarations = Object.values(readJson(join(root, 'package.json')).exports).flatMap(
    (entry) => entry.import?.replace(/\.js$/, '.d.ts') ?? [],
  )
  const options = ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022', '--types', 'node']
  const code = await run(process.execPath, [tsc, ...options, ...declarations])
  const pages = readPages()
  const errors = docErrors(pages, tsc)
  if (!pages['README.md']?.replace(/\s+/g, ' ').includes(`TypeScript ${version} or later`)) {
    errors.push(`README.md must say "TypeScript ${version} or later".`)
  }
  for (const error of errors) console.error(error)
  return outcomeOf(`types on TypeScript ${version}`, code || errors.length > 0 ? 1 : 0)
}
