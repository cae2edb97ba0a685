import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

const NAMED_IMPORT = /^import (?:(\w+), )?\{([^}]*)\} from 'electron';$/m

/**
 * Each kind of process has other names in `electron`. An ES module that imports a missing one fails to link, before an
 * entry point can say that it is in the wrong process. So the names are read from the namespace as the module runs.
 * @param {string} folder
 * @returns {void}
 */
export function loosenElectronImports(folder) {
  for (const file of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    if (!file.endsWith('.js')) continue
    const path = join(folder, file)
    const code = readFileSync(path, 'utf8')
    const loosened = code.replace(NAMED_IMPORT, (_, whole, names) => {
      const read = `const {${names.replaceAll(' as ', ': ')}} = electronExports;`
      return `import ${whole ? `${whole}, ` : ''}* as electronExports from 'electron'; ${read}`
    })
    if (loosened !== code) writeFileSync(path, loosened)
  }
}
