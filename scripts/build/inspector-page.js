import { bundle, writeTextModule } from './bundle.js'

/**
 * Writes the module that `inspector/page-script.d.ts` declares.
 * @returns {Promise<void>}
 */
export async function bundleInspectorPage() {
  writeTextModule('inspector/page-script.ts', 'PAGE_SCRIPT', await bundle('inspector/page/start.ts', 'iife', []))
}
