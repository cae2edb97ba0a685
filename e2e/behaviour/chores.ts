import { contract, implement, method } from 'portbus'
import * as z from 'zod'
import { journal } from './journal.js'

// A service for the cases about work that isn't one quick call: topics, work after a reply, and long calls.

const members = {
  saveLater: method({ input: z.string(), output: z.string() }),
  /** Reports progress until it has run this long, and then falls silent if `stalls`. */
  encode: method({ input: z.object({ ms: z.number(), stalls: z.boolean() }), progress: z.number() }),
}

export const choresAt = (site: string) => contract(`Chores-${site}`, members)

export function choresService(site: string) {
  return implement(choresAt(site), ({ subscribe, use, waitUntil }) => {
    const { add, read } = use(journal)
    const noteAs = (entry: string) => (key: string) => add({ key, entry })
    subscribe('chore.once', noteAs(site), { group: 'chores' })
    subscribe('chore.ranked', noteAs('low'), { group: 'low' })
    subscribe('chore.ranked', (key: string) => read({ key: `${key}:go`, count: 1 }).then(() => noteAs('high')(key)), {
      group: 'high',
      priority: 1,
    })
    return {
      saveLater(key) {
        waitUntil(read({ key: `${key}:go`, count: 1 }).then(() => noteAs('saved')(key)))
        return 'accepted'
      },
      async encode({ ms, stalls }, { progress, signal }) {
        const endAt = performance.now() + ms
        while (performance.now() < endAt) {
          progress(endAt - performance.now())
          await new Promise((resolve) => setTimeout(resolve, 10))
        }
        if (stalls && !signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve))
      },
    }
  })
}
