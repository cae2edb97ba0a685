import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { root } from '../process.js'
import { outputOf, PRELOAD_SCRIPT } from './entries.js'

const PAGE_ENTRY = 'preload/page/install.ts'
/** Declared in `preload/page/source.d.ts`. */
const PAGE_SOURCE = 'preload/page/source.ts'

/**
 * @param {string} entry
 * @param {'iife' | 'cjs'} format
 * @param {import('vite').Plugin[]} plugins
 * @returns {Promise<string>}
 */
async function bundle(entry, format, plugins) {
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
function write(path, text) {
  mkdirSync(dirname(join(root, path)), { recursive: true })
  writeFileSync(join(root, path), text)
}

/**
 * Writes the page's script as a string for `portbus/preload`, and the ready preload that holds it. As a string, no
 * app's bundler can tie it to code outside it.
 * @returns {Promise<void>}
 */
export async function bundlePreload() {
  const source = JSON.stringify(`${await bundle(PAGE_ENTRY, 'iife', [])}//# sourceURL=portbus.js`)
  const module = `export const PAGE_SOURCE = ${source}\n`
  write(outputOf('esm', PAGE_SOURCE), module)
  write(outputOf('cjs', PAGE_SOURCE), `exports.PAGE_SOURCE = ${source}\n`)
  /** @type {import('vite').Plugin} */
  const provide = {
    name: 'page-source',
    enforce: 'pre',
    resolveId: (id) => (id.endsWith('page/source.js') ? '\0page-source' : undefined),
    load: (id) => (id === '\0page-source' ? module : undefined),
  }
  write(PRELOAD_SCRIPT.output, await bundle(PRELOAD_SCRIPT.source, 'cjs', [provide]))
  write(PRELOAD_SCRIPT.types, 'export {}\n')
}
