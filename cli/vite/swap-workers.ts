import { createHash } from 'node:crypto'
import { mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, parse, posix, resolve } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import type { InlineConfig, Plugin, PluginOption, ResolvedConfig, Rolldown } from 'vite'

const NAME = 'portbus:swap-workers'
const SUFFIX = '?modulePath'
/** electron-vite restarts the app from this plugin, at the end of each of main's builds. */
const RESTARTER = 'vite:electron-watcher'

/** Beside main's chunks, where a production build puts it, under a name that no edit changes. */
function outputName(source: string, { build }: ResolvedConfig): string {
  const [output] = [(build.rolldownOptions ?? build.rollupOptions).output].flat()
  const isEsm = (output?.format ?? (build.lib ? build.lib.formats?.[0] : undefined)) === 'es'
  const hash = createHash('sha256').update(source).digest('hex').slice(0, 8)
  return posix.join(build.assetsDir, `${parse(source).name}-${hash}.${isEsm ? 'mjs' : 'cjs'}`)
}

function workerConfig(source: string, fileName: string, main: ResolvedConfig): InlineConfig {
  const { inlineConfig } = main
  const isKept = (plugin: PluginOption): boolean =>
    ![NAME, RESTARTER].includes((plugin as Plugin | undefined)?.name ?? '')
  const entry: Plugin = {
    name: 'portbus:worker-entry',
    options: (options) => ({ ...options, input: source }),
    outputOptions: (options) => ({ ...options, entryFileNames: fileName }),
  }
  return {
    ...inlineConfig,
    configFile: false,
    logLevel: 'warn',
    plugins: [...(inlineConfig.plugins ?? []).flat().filter(isKept), entry],
    build: { ...inlineConfig.build, emptyOutDir: false, sourcemap: inlineConfig.build?.sourcemap || true },
  }
}

/** Builds a worker now and at each change. Resolves to its path once the first build has ended, well or not. */
async function watchWorker(source: string, main: ResolvedConfig): Promise<string> {
  // The app's own Vite, which this package may have no way to import.
  const { build } = createRequire(resolve(main.root, 'package.json'))('vite') as typeof import('vite')
  const fileName = outputName(source, main)
  const path = resolve(main.root, main.build.outDir, fileName)
  const watcher = (await build(workerConfig(source, fileName, main))) as Rolldown.RolldownWatcher
  let hasBuilt = false
  await new Promise<void>((done) => {
    watcher.on('event', (event) => {
      if (event.code === 'BUNDLE_END') hasBuilt = true
      else if (event.code !== 'ERROR') return
      // Vite has shown the error, and the last good build stays. Without one, the app gets a worker that says why not.
      else if (!hasBuilt) {
        const message = `This worker did not compile. ${stripVTControlCharacters(event.error.message)}`
        mkdirSync(dirname(path), { recursive: true })
        writeFileSync(path, `throw new Error(${JSON.stringify(message)})\n`)
      }
      done()
    })
  })
  return path
}

/**
 * A plugin for electron-vite's `main`. Under `dev --watch` it builds each `?modulePath` import apart from main, so that
 * saving a worker swaps it and doesn't restart the app. It does nothing in other builds.
 */
export function swapWorkers(): { readonly name: string } {
  const paths = new Map<string, Promise<string>>()
  let main: ResolvedConfig
  const plugin: Plugin = {
    name: NAME,
    apply: ({ build }) => Boolean(build?.watch),
    // Emptying the folder would take the workers too.
    config: () => ({ build: { emptyOutDir: false } }),
    configResolved(config) {
      main = config
    },
    load: {
      order: 'pre',
      async handler(id) {
        if (!id.endsWith(SUFFIX)) return null
        const source = id.slice(0, -SUFFIX.length)
        if (!paths.has(source)) paths.set(source, watchWorker(source, main))
        return `export default ${JSON.stringify(await paths.get(source))}`
      },
    },
  }
  return plugin
}
