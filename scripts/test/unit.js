import { main, runTool } from '../process.js'
import { ensureDependencies } from '../setup/index.js'

await main(async (args) => {
  await ensureDependencies()
  return runTool('vitest', ['run', ...args])
})
