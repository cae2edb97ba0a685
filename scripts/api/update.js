import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { main, say } from '../process.js'
import { ensureDependencies } from '../setup/index.js'

await main(async () => {
  await ensureDependencies()
  const [{ buildLibrary }, { apiSurface, SNAPSHOTS }] = await Promise.all([
    import('../build/library.js'),
    import('./surface.js'),
  ])
  await buildLibrary()
  const surface = apiSurface()
  rmSync(SNAPSHOTS, { recursive: true, force: true })
  mkdirSync(SNAPSHOTS)
  for (const [name, text] of Object.entries(surface)) writeFileSync(join(SNAPSHOTS, name), text)
  say('Wrote scripts/api/snapshots. Review the difference: apps may depend on any line that is gone or changed.')
  return 0
})
