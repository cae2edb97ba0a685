import { buildAll } from '../build/example.js'
import { main } from '../process.js'
import { withElectron } from '../setup/index.js'
import { playwright } from './steps.js'

await main((args) =>
  withElectron(async ({ env }) => {
    await buildAll(env)
    return playwright(env, args)
  }),
)
