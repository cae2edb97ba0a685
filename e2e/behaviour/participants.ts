import { contract, implement, method, type Peer, typed } from 'portbus'
import { journal } from './journal.js'
import { SITES, type Site, servedAt, subjectAt } from './subject.js'
import { serveSite } from './subject-service.js'
import { CASES } from './suite.js'

export const CENSUS = 'census'

/** Runs a case in the peer that serves it, and gives what failed. */
export const runnerOf = (caller: string) =>
  contract(`runner-${caller}`, {
    openLinks: method(),
    run: method({ input: typed<{ site: Site; name: string; key: string }>(), output: typed<string | undefined>() }),
  })

/** Has the peer report its `stats()`, and the uncaught errors that its process has put in `uncaught`. */
export function joinCensus(peer: Peer, uncaught: string[] = []) {
  return peer.subscribe(CENSUS, (key) => {
    const { id, name } = peer.info
    return peer.use(journal).add({ key, entry: [`${name} ${id}`, { ...peer.stats(), uncaught: uncaught.splice(0) }] })
  }).ready
}

export async function becomeSite(peer: Peer, site: Site, uncaught?: string[]) {
  await Promise.all([joinCensus(peer, uncaught), serveSite(peer, site)])
}

/** What the page named 'site' spawns. */
export const WEB_POOL = { name: 'web-pool', serves: servedAt('web-pool'), size: 2, concurrency: 4 }

export function runnerService(caller: string) {
  return implement(runnerOf(caller), ({ peer }) => ({
    // A subscription covers every member of a pool. These stay, so that `links` is the same before and after a case.
    openLinks: () => Promise.all(SITES.map((site) => peer.use(subjectAt(site)).unset.subscribe(() => {}).ready)),
    async run({ site, name, key }) {
      const { add, read } = peer.use(journal)
      const subject = subjectAt(site)
      const notes = (count, page = key) => read({ key: page, count })
      const tell = () => add({ key: `${key}:go`, entry: 'go' })
      try {
        await CASES.get(name)({ peer, site, subject, api: peer.use(subject), key, notes, tell })
      } catch (error) {
        return `${error.stack}\n${JSON.stringify(error.actual)?.slice(0, 1000) ?? ''}`
      }
    },
  }))
}
