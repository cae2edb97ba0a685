import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { root } from '../process.js'
import { outputOf } from './entries.js'

/**
 * @param {string} entry
 * @param {'iife' | 'cjs'} format
 * @param {import('vite').Plugin[]} plugins
 * @returns {Promise<string>}
 */
export async function bundle(entry, format, plugins) {
  const { build } = await import('vite')
  const built = await build({
    root,
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    plugins,
    build: {
      write: false,
      // A lower target would add helpers, which a function that is copied into the page can't reach.
      target: 'esnext',
      minify: true,
      modulePreload: false,
      rolldownOptions: { input: entry, external: ['electron'], output: { format, strict: true, codeSplitting: false } },
    },
  })
  return /** @type {import('vite').Rolldown.RolldownOutput} */ (built).output[0].code
}

/**
 * @param {string} path
 * @param {string} text
 * @returns {void}
 */
export function write(path, text) {
  mkdirSync(dirname(join(root, path)), { recursive: true })
  writeFileSync(join(root, path), text)
}

/**
 * Writes both builds of a module that exports one string.
 * @param {string} source
 * @param {string} name
 * @param {string} text
 * @returns {string} The ES module.
 */
export function writeTextModule(source, name, text) {
  const module = `export const ${name} = ${JSON.stringify(text)}\n`
  write(outputOf('esm', source), module)
  write(outputOf('cjs', source), `exports.${name} = ${JSON.stringify(text)}\n`)
  return module
}
