import { isDeepStrictEqual } from 'node:util'
import { config, expect } from 'chai'
import { deskService, vaultService } from './guarded.js'
import { journal, journalService } from './journal.js'
import { CENSUS, runnerOf, runnerService } from './participants.js'
import { servedAt } from './subject.js'
import { serveSite } from './subject-service.js'
import type { Placement } from './suite.js'

config.truncateThreshold = 0

/** Two pages, a worker, a pool of two processes and a pool of two Web Workers. */
const OTHER_PEERS = 7
const CASE_MS = 25_000
const SETTLE_MS = 10_000

export const PAGES = {
  caller: { name: 'caller', call: ['*'], serve: [runnerOf('page')], publish: ['chore.*'], subscribe: [CENSUS] },
  site: {
    name: 'site',
    call: ['*'],
    serve: [...servedAt('window'), ...servedAt('web-pool')],
    subscribe: [CENSUS, 'chore.*'],
  },
}

export const WORKERS = {
  worker: { name: 'worker', args: ['worker'], serves: servedAt('worker') },
  pool: { name: 'pool', args: ['pool'], serves: servedAt('pool'), size: 2, concurrency: 4 },
}

/** `populate` opens `PAGES` and spawns `WORKERS`. Resolves to what runs one case, and rejects if it fails or leaks. */
export async function startSuite(host, populate: () => unknown) {
  let keys = 0
  const { read } = host.use(journal)

  async function census() {
    const key = `census ${++keys}`
    const main = host.stats()
    const { delivered } = await host.publish(CENSUS, key, { wait: true })
    expect(delivered).length(OTHER_PEERS)
    return { main, ...Object.fromEntries(await read({ key, count: OTHER_PEERS })) }
  }

  /** Asks again while clean-ups are on their way, but never looks past an uncaught error. */
  async function censusEqualTo(expected) {
    const giveUpAt = performance.now() + SETTLE_MS
    for (;;) {
      const found = await census()
      const isFinal = performance.now() > giveUpAt || Object.values(found).some(({ uncaught }) => uncaught?.length)
      if (isFinal || isDeepStrictEqual(found, expected)) return found
    }
  }

  host.register([journalService, vaultService, deskService(host)])
  host.register(runnerService('main'))
  await Promise.all([serveSite(host, 'main'), populate()])
  await host.start()
  for (const caller of ['main', 'page']) await host.use(runnerOf(caller)).openLinks()
  let atRest = await censusEqualTo(await census())

  return async ({ caller, site }: Placement, name: string) => {
    const before = atRest
    const job = { site, name, key: `case ${++keys}` }
    const failed = await host.use(runnerOf(caller)).run(job, { timeoutMs: CASE_MS }).catch(String)
    // What a failed case leaves open must not fail the ones after it.
    atRest = await censusEqualTo(failed ? await census() : before)
    if (failed) throw new Error(failed)
    expect(atRest).eql(before)
  }
}
