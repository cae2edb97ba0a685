import { buildAll, EXAMPLE_ENTRY } from './build/example.js'
import { exampleArgs } from './example-args.js'
import { main, run, say } from './process.js'
import { electronSwitches, withElectron } from './setup/index.js'

await main((args) => {
  const appArgs = exampleArgs(args)
  return withElectron(async (electron) => {
    const { runtime, env, headless } = electron
    const switches = electronSwitches(electron)
    await buildAll(env)
    if (headless) say('There is no display, so the example runs its tour')
    return run(runtime.executable, [EXAMPLE_ENTRY, ...appArgs, ...(headless ? ['--tour'] : []), ...switches], { env })
  })
})
