import { main, runTool } from '../process.js'
import { ensureDependencies } from '../setup/index.js'

/** The core, its layers and the behaviour suite in memory. It leaves out the long random runs, and all of Electron. */
const FOLDERS = ['shared/', 'host/', 'test/structure/layers', 'test/live/', 'e2e/behaviour/']
const SLOW = ['main/**', '**/simulation.test.ts', '**/overflow.test.ts', '**/diff.test.ts']

await main(async (args) => {
  await ensureDependencies()
  const excluded = SLOW.map((pattern) => `--exclude=${pattern}`)
  return runTool('vitest', ['run', '--pool=threads', '--reporter=dot', ...excluded, ...FOLDERS, ...args])
})
