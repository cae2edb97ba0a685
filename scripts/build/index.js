// Also the package's `prepare` script, so it must never fetch a runtime or touch the system.
import { main } from '../process.js'
import { ensureDependencies } from '../setup/dependencies.js'
import { buildLibrary } from './library.js'

await main(async () => {
  // `prepare` runs inside an install, which is the one in charge of node_modules.
  if (process.env.npm_lifecycle_event !== 'prepare') await ensureDependencies()
  await buildLibrary()
  return 0
})
