import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { buildAll } from '../build/example.js'
import { main, root } from '../process.js'
import { CONDA_BUILDS } from '../setup/conda-forge.js'
import { withElectron } from '../setup/index.js'
import { endToEndTests, finish } from './steps.js'

await main(async (args) => {
  const outcomes = []
  // With an output folder for each round, Playwright would keep the fixture apps that an earlier run built.
  rmSync(join(root, 'test-results'), { recursive: true, force: true })
  // Vite's build sets NODE_ENV here, which would reach the tests of the next round.
  const startEnv = { ...process.env }
  for (const major of CONDA_BUILDS.keys()) {
    // An override would win over the choice, and every round would test the same runtime.
    const choice = { ...startEnv, ELECTRON_OVERRIDE_DIST_PATH: undefined, PORTBUS_ELECTRON: major }
    const outcome = await withElectron(async ({ env }) => {
      await buildAll(env)
      // Playwright empties its output folder, which would lose the failures of the round before.
      return endToEndTests(env, [`--output=test-results/electron-${major}`, ...args])
    }, choice)
    outcomes.push({ ...outcome, name: `Electron ${major}` })
  }
  return finish(outcomes)
})
