/**
 * The package's entry points and their sources. To add one, add a line and run `npm run entries`.
 * @type {Record<string, string>}
 */
export const ENTRIES = {
  '.': 'shared/index.ts',
  './main': 'main/index.ts',
  './preload': 'preload/index.ts',
  './renderer': 'renderer/index.ts',
  './utility': 'utility/index.ts',
  './services': 'shared/services/index.ts',
  './inspector': 'inspector/index.ts',
  './testing': 'testing/index.ts',
  './playwright': 'testing/playwright/index.ts',
  './vite': 'cli/vite/index.ts',
  './react': 'renderer/react/index.ts',
}

/**
 * The package's commands, which are built as ESM only.
 * @type {Record<string, string>}
 */
export const COMMANDS = { portbus: 'cli/index.ts' }

/**
 * Files and folders that are copied as they are, to the same path under `dist/esm`.
 * @type {string[]}
 */
export const ASSETS = ['cli/template', 'cli/template-plain', 'cli/template-react']

/** A sandboxed preload can require nothing but `electron`, so this entry is one CommonJS file. */
export const PRELOAD_SCRIPT = {
  source: 'preload/script.ts',
  output: 'dist/preload-script.cjs',
  types: 'dist/preload-script.d.cts',
}

/**
 * @param {'esm' | 'cjs'} format
 * @param {string} source
 * @param {string} [extension]
 * @returns {string}
 */
export function outputOf(format, source, extension = '.js') {
  return `./dist/${format}/${source.replace(/\.tsx?$/, extension)}`
}

/**
 * The fields of `package.json` that follow from the tables above.
 * @returns {Record<string, unknown>}
 */
export function manifestFields() {
  /** @type {Record<string, unknown>} */
  const exports = {}
  /** @type {Record<string, string[]>} */
  const legacyTypes = {}
  for (const [subpath, source] of Object.entries(ENTRIES)) {
    exports[subpath] = { import: outputOf('esm', source), require: outputOf('cjs', source) }
    if (subpath !== '.') legacyTypes[subpath.slice(2)] = [outputOf('cjs', source, '.d.ts')]
  }
  exports['./preload-script'] = `./${PRELOAD_SCRIPT.output}`
  exports['./package.json'] = './package.json'
  legacyTypes['preload-script'] = [`./${PRELOAD_SCRIPT.types}`]

  const rootSource = String(ENTRIES['.'])
  const bin = Object.entries(COMMANDS).map(([name, source]) => [name, outputOf('esm', source).slice(2)])
  return {
    main: outputOf('cjs', rootSource),
    types: outputOf('cjs', rootSource, '.d.ts'),
    exports,
    typesVersions: { '*': legacyTypes },
    bin: bin.length > 0 ? Object.fromEntries(bin) : undefined,
  }
}
