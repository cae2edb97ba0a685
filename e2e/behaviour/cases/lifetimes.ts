import { expect } from 'chai'
import { type Cases, failure, inOneProcess } from '../case.js'
import { lifetimesAt, QUIET_SOURCES } from '../lifetimes.js'

const DEPTHS = [1, 8, 200]

async function awaitedThrough(depth: number, work: () => Promise<unknown>) {
  return depth === 0 ? await work() : await awaitedThrough(depth - 1, work)
}

async function hearing(events: object[], work: (seen: unknown[]) => Promise<unknown>) {
  const seen = []
  const offs = events.map((event) => event.subscribe((data) => seen.push(data)))
  await Promise.all(offs.map(({ ready }) => ready))
  // Retained values came before `ready`.
  seen.length = 0
  await work(seen).finally(() => offs.forEach((off) => void off()))
  return seen
}

export const lifetimes: Cases = {
  async 'remainingMs() falls while a handler computes'({ peer, site }) {
    const readings = await peer.use(lifetimesAt(site)).compute(20)
    expect(readings[0] - readings.at(-1)).at.least(20)
    expect(readings).eql(readings.toSorted((a, b) => b - a))
  },

  'the last emit is the one retained, however long the schema takes for an earlier one': inOneProcess(
    async ({ peer, site }) => {
      const api = peer.use(lifetimesAt(site))
      await api.announce([
        ['slow', 3],
        ['slow', 0],
      ])
      expect(await api.slow.get()).equal(0)
    },
  ),

  async 'an async schema lets no other event, item, reply or failure overtake its event'({ peer, site }) {
    const api = peer.use(lifetimesAt(site))
    const seen = await hearing([api.slow, api.quick], async (seen) => {
      const emits = [3, 10, 0, 20].map((value) => [value < 10 ? 'slow' : 'quick', value])
      seen.push(await api.announce(emits))
      for await (const item of api.announceAndList()) seen.push(item)
      await api.announceAndFail().catch(({ message }) => seen.push(message))
    })
    expect(seen).eql([3, 10, 0, 20, 'reply', 2, 'item', 2, 'failure'])
  },

  'a reply or a failure is seen before the event behind it, through any number of async functions': inOneProcess(
    async ({ api }) => {
      for (const depth of DEPTHS) {
        const seen = await hearing([api.changed], (seen) =>
          Promise.all([
            awaitedThrough(depth, () => api.echo('reply')).then((reply) => seen.push(reply)),
            api.emit(['changed', ['first']]),
            awaitedThrough(depth, () => api.find({ id: 'x' })).catch(({ code }) => seen.push(code)),
            api.emit(['changed', ['second']]),
          ]),
        )
        expect(seen, `at depth ${depth}`).eql(['reply', 'first', 'NOT_FOUND', 'second'])
      }
    },
  ),

  async 'an item is seen before the event behind it, through any number of async functions'({ api }) {
    for (const depth of DEPTHS) {
      const seen = await hearing([api.changed], async (seen) => {
        const items = api.emitWhileListing()
        const next = () => awaitedThrough(depth, () => items.next())
        for (let step = await next(); !step.done; step = await next()) seen.push(step.value)
      })
      expect(seen, `at depth ${depth}`).eql(['item 1', 'event 1', 'item 2', 'event 2', 'item 3', 'event 3'])
    }
  },

  "a watcher that a stream's handler only starts outlives that stream": inOneProcess(
    async ({ peer, site, key, notes }) => {
      const api = peer.use(lifetimesAt(site))
      for await (const _ of api.startWatcher(key)) break
      await notes(1)
      await api.touchWatched('a change')
      await notes(2)
      await api.touchWatched('stop')
      expect(await notes(3)).eql(['stream ended', 'watcher saw a change', 'watcher ended'])
    },
  ),

  async 'helpers that read a quiet source with call.signal run their finally on a cancel'({ peer, site, key, notes }) {
    for (const source of QUIET_SOURCES) {
      // Subscribing to itself would link a pool's processes to each other, for good.
      if (source === 'subscription' && site.endsWith('pool')) continue
      const controller = new AbortController()
      const page = `${key} ${source}`
      const read = peer.use(lifetimesAt(site)).readThroughHelpers({ key: page, source }, controller).next()
      await notes(2, page)
      controller.abort()
      await failure(read, 'CANCELLED')
      expect(await notes(4, page), source).eql(['outer started', 'inner started', 'inner ended', 'outer ended'])
    }
  },
}
