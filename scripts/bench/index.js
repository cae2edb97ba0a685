import { join } from 'node:path'
import { buildLibrary } from '../build/library.js'
import { main, run } from '../process.js'
import { electronSwitches, ensureDependencies, withElectron } from '../setup/index.js'
import { BENCH, BENCH_APP, buildBench } from './build.js'
import { parseOptions } from './options.js'

await main((args) => {
  const options = parseOptions(args)
  return withElectron(async (electron) => {
    await ensureDependencies(BENCH)
    if (!options.built) await buildLibrary()
    await buildBench(options.profile)
    const switches = ['--js-flags=--expose-gc', `--user-data-dir=${join(BENCH_APP, 'user-data')}`]
    /** @type {(changes: Partial<import('./options.js').Options>) => ReturnType<typeof run>} */
    const launch = (changes) => {
      const env = { ...electron.env, BENCH_OPTIONS: JSON.stringify({ ...options, ...changes }) }
      return run(electron.runtime.executable, [BENCH_APP, ...switches, ...electronSwitches(electron)], { env })
    }
    if (options.runs === 1) return launch({})
    const folders = Array.from({ length: options.runs }, (_, index) => join(options.out, `run-${index + 1}`))
    for (const out of folders) {
      const code = await launch({ out, docs: undefined })
      if (code !== 0) return code
    }
    return launch({ merge: folders })
  })
})
