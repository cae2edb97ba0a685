import { copyFileSync } from 'node:fs'
import { bank, look } from '../apps/live/contracts.js'
import { appTest } from '../support/app.js'
appTest('live')('make', async ({ launch }, info) => {
  const userData = info.outputPath('user-data')
  const app = await launch({ userData })
  await app.live(look.theme).set('dark')
  for (let i = 0; i < 3; i++) await app.use(bank).move()
  await app.close()
  copyFileSync(`${userData}/portbus-state.sqlite`, 'e2e/live/stored/format-1.sqlite')
})
