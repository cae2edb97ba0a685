import { copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ENTRIES, outputOf, PRELOAD_SCRIPT } from '../build/entries.js'
import { root } from '../process.js'

export const BENCH = join(root, 'bench')
export const BENCH_APP = join(root, '.cache', 'bench')

/** @typedef {import('vite').InlineConfig} Config */

/**
 * Bundles the benchmark's app against `dist`, the way an app that has installed the package would.
 * @param {boolean} isProfiled
 * @returns {Promise<void>}
 */
export async function buildBench(isProfiled) {
  const { build, mergeConfig } = await import('vite')
  const alias = Object.entries(ENTRIES).map(([name, source]) => ({
    find: new RegExp(`^${join('portbus', name).replaceAll('\\', '/')}$`),
    replacement: join(root, outputOf('esm', source)),
  }))
  /** @type {Config} */
  const common = {
    root: BENCH,
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    resolve: { alias },
    // Unminified, so that a profile can be read. A page is minified as an app's is, since it is timed as it loads.
    build: {
      outDir: BENCH_APP,
      emptyOutDir: false,
      target: 'esnext',
      minify: false,
      rolldownOptions: { external: ['electron'] },
    },
  }
  /** @type {(entry: string, format: 'es' | 'cjs', file: string) => Config} */
  const oneFile = (entry, format, file) => ({ build: { lib: { entry, formats: [format], fileName: () => file } } })

  const nodeEntries = {
    main: 'main/index.ts',
    'bare-worker': 'contenders/port/worker.ts',
    'portbus-worker': 'contenders/portbus/worker.ts',
  }
  /** @type {Config[]} */
  const parts = [
    { ssr: { noExternal: true }, build: { ssr: true, rolldownOptions: { input: nodeEntries } } },
    { root: join(BENCH, 'page'), base: './', build: { outDir: join(BENCH_APP, 'page'), minify: !isProfiled } },
    { root: join(BENCH, 'jobs'), base: './', build: { outDir: join(BENCH_APP, 'jobs') } },
    { root: join(BENCH, 'live'), base: './', build: { outDir: join(BENCH_APP, 'live') } },
    ...['zubridge', 'electron-redux'].map((name) => oneFile(`live/${name}-preload.ts`, 'cjs', `${name}-preload.cjs`)),
    ...['invoke', 'captured', 'trpc', 'port'].map((name) =>
      oneFile(`contenders/${name}/preload.ts`, 'cjs', `${name}-preload.cjs`),
    ),
    mergeConfig(oneFile(join(root, outputOf('esm', String(ENTRIES['./renderer']))), 'cjs', 'portbus-renderer.js'), {
      build: { minify: true },
    }),
  ]

  rmSync(BENCH_APP, { recursive: true, force: true })
  mkdirSync(BENCH_APP, { recursive: true })
  writeFileSync(
    join(BENCH_APP, 'package.json'),
    JSON.stringify({ name: 'portbus-bench', type: 'module', main: 'main.js' }),
  )
  copyFileSync(join(root, PRELOAD_SCRIPT.output), join(BENCH_APP, 'portbus-preload.cjs'))
  await Promise.all(parts.map((part) => build(mergeConfig(common, part))))
}
