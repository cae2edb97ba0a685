import { buildAll, EXAMPLE_ENTRY } from './build/example.js'
import { main, run, say } from './process.js'
import { electronSwitches, withElectron } from './setup/index.js'

await main((args) =>
  withElectron(async (electron) => {
    const { runtime, env, headless } = electron
    const switches = electronSwitches(electron)
    await buildAll(env)
    if (headless) say('There is no display, so the example runs its tour')
    // Without a desktop, Chromium's complaints about D-Bus would bury what the tour prints.
    const tour = headless ? ['--tour', '--log-level=3'] : []
    return run(runtime.executable, [EXAMPLE_ENTRY, ...args, ...tour, ...switches], { env })
  }),
)
