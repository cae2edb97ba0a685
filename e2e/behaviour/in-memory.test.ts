import { createTestHost } from 'portbus/testing'
import { afterAll, beforeAll, describe, test } from 'vitest'
import { PAGES, startSuite, WORKERS } from './driver.js'
import { becomeSite, joinCensus, runnerService, WEB_POOL } from './participants.js'
import { casesFor, PLACEMENTS } from './suite.js'

const host = createTestHost()
let runCase: Awaited<ReturnType<typeof startSuite>>

beforeAll(async () => {
  runCase = await startSuite(host, () => {
    for (const [site, options] of Object.entries(WORKERS)) host.spawn((serve) => becomeSite(serve(), site), options)
    const caller = host.connect(PAGES.caller)
    const site = host.connect(PAGES.site)
    return Promise.all([
      site.spawn(() => host.webWorker((connect) => becomeSite(connect(), 'web-pool')), WEB_POOL).ready,
      joinCensus(caller),
      caller.register(runnerService('page')),
      becomeSite(site, 'window'),
    ])
  })
})
afterAll(() => host.stop())

describe.each(Object.entries(PLACEMENTS))('%s', (_title, placement) => {
  for (const name of casesFor(placement)) test(name, () => runCase(placement, name))
})
