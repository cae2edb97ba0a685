import { randomInt } from 'node:crypto'
import { buildLibrary } from '../build/library.js'
import { main, say } from '../process.js'
import { withElectron } from '../setup/index.js'
import { endToEndTests, finish, unitTests } from './steps.js'

const LONGEST_TEST_MS = 20 * 60_000

await main(async ([seed = String(randomInt(2 ** 30))]) => {
  if (!/^\d{1,10}$/.test(seed)) {
    say(`The seed is a whole number of up to ten digits, not ${JSON.stringify(seed)}.`)
    return 1
  }
  say(`Soaking with seed ${seed}. To repeat it: npm run soak -- ${seed}`)
  return withElectron(async (electron) => {
    const env = { ...electron.env, PORTBUS_SOAK_SEED: seed }
    await buildLibrary()
    const unit = await unitTests(env, ['test/faults/random', `--testTimeout=${LONGEST_TEST_MS}`])
    return finish([unit, await endToEndTests(env, ['e2e/faults/chaos', 'e2e/faults/deadlines', 'e2e/faults/backlog'])])
  })
})
