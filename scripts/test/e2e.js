import { buildAll } from '../build/example.js'
import { main, runTool } from '../process.js'
import { withElectron } from '../setup/index.js'

await main((args) =>
  withElectron(async ({ env }) => {
    await buildAll(env)
    return runTool('@playwright/test', ['test', ...args], { env })
  }),
)
