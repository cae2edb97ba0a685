import { bundle, write, writeTextModule } from './bundle.js'
import { PRELOAD_SCRIPT } from './entries.js'

const PAGE_ENTRY = 'preload/page/install.ts'
/** Declared in `preload/page/source.d.ts`. */
const PAGE_SOURCE = 'preload/page/source.ts'
/** Declared in `main/preload-script/source.d.ts`. */
const PRELOAD_SOURCE = 'main/preload-script/source.ts'

/**
 * Writes the page's script as a string for `portbus/preload`, and the ready preload that holds it. As a string, no
 * app's bundler can tie it to code outside it.
 * @returns {Promise<void>}
 */
export async function bundlePreload() {
  const module = writeTextModule(
    PAGE_SOURCE,
    'PAGE_SOURCE',
    `${await bundle(PAGE_ENTRY, 'iife', [])}//# sourceURL=portbus.js`,
  )
  /** @type {import('vite').Plugin} */
  const provide = {
    name: 'page-source',
    enforce: 'pre',
    resolveId: (id) => (id.endsWith('page/source.js') ? '\0page-source' : undefined),
    load: (id) => (id === '\0page-source' ? module : undefined),
  }
  const script = await bundle(PRELOAD_SCRIPT.source, 'cjs', [provide])
  write(PRELOAD_SCRIPT.output, script)
  writeTextModule(PRELOAD_SOURCE, 'PRELOAD_SOURCE', script)
  write(PRELOAD_SCRIPT.types, 'export {}\n')
}
