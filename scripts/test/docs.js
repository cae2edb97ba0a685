import { buildLibrary } from '../build/library.js'
import { main } from '../process.js'
import { ensureDependencies } from '../setup/index.js'
import { checkDocs } from './steps.js'
import { summarize } from './totals.js'

await main(async () => {
  await ensureDependencies()
  await buildLibrary({ clean: false })
  return summarize([checkDocs()]).exitCode
})
