import { app } from 'electron'
import { exposeToTests } from 'portbus/main'
import { NARROW_GRANT, RAW_GRANT } from '../../../test/faults/raw-cases.js'
import { fileOf } from '../../support/in-main.js'
import { runChaos } from './chaos.js'
import { runHidden, runLongHidden } from './hidden.js'
import * as stage from './stage.js'
import { runStoppedCalls, runStoppedEvents } from './stopped.js'

const { host, attachments } = stage
void host.register({ namespace: 'stage', handle: () => attachments.raw?.update(NARROW_GRANT) })

// biome-ignore lint/suspicious/noExplicitAny: a test keeps here whatever it needs between two evaluates
const scope = { ...stage, fileOf, RAW_GRANT, kept: {} as Record<string, any> }
export type Scope = typeof scope

const SCENARIOS = {
  hidden: runHidden,
  longHidden: runLongHidden,
  chaos: runChaos,
  stoppedEvents: runStoppedEvents,
  stoppedCalls: runStoppedCalls,
}
const alone = SCENARIOS[process.env.ALONE ?? '']
if (!alone) exposeToTests(host, scope)
await host.start()

if (alone) {
  console.log(`REPORT ${JSON.stringify(await alone())}`)
  app.quit()
} else await stage.open('bystander', { ...stage.FULL_GRANT, serve: [] })
