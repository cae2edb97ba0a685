import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { compileFunction } from 'node:vm'
import { ScriptError } from '../process.js'

/**
 * tsc copies `import.meta` and top-level `await` into CommonJS, where they fail only once a user requires the file.
 * @param {string} folder
 * @returns {void}
 */
export function assertCommonJs(folder) {
  for (const file of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    if (!file.endsWith('.js')) continue
    try {
      compileFunction(readFileSync(join(folder, file), 'utf8'))
    } catch (error) {
      throw new ScriptError(
        `${file} can't be loaded as CommonJS (${error}). Library code must do without import.meta and top-level await.`,
      )
    }
  }
}
