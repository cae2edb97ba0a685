import { buildAll } from '../build/example.js'
import { main } from '../process.js'
import { withElectron } from '../setup/index.js'
import { check, endToEndTests, finish, unitTests } from './steps.js'

await main(() =>
  withElectron(async ({ env }) => {
    await buildAll(env)
    return finish([...(await check()), await unitTests(env), await endToEndTests(env)])
  }),
)
