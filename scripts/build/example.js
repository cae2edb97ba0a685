import { join } from 'node:path'
import { root, runTool, ScriptError, say } from '../process.js'
import { buildLibrary } from './library.js'

export const EXAMPLE_ENTRY = join(root, 'out', 'main', 'index.js')

/**
 * Builds the library, then the example, which imports it by name.
 * @param {NodeJS.ProcessEnv} env From `withElectron`: it tells electron-vite which version to build for.
 * @returns {Promise<void>}
 */
export async function buildAll(env) {
  say('Building the library')
  await buildLibrary()
  say('Building the example')
  const code = await runTool('electron-vite', ['build', '--logLevel', 'warn', '--ignoreConfigWarning'], { env })
  if (code !== 0) throw new ScriptError('The example did not build.')
}
