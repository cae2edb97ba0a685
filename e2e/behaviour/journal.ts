import { contract, implement, method, typed } from 'portbus'
import { z } from 'zod'

/** Lives in main, so that a case can see what a handler did, in whichever process that ran. */
export const journal = contract('journal', {
  /** Returns the number of entries under the key. */
  add: method({ input: z.object({ key: z.string(), entry: z.unknown() }), output: z.number() }),
  /** Waits for at least `count` entries. */
  read: method({ input: z.object({ key: z.string(), count: z.number() }), output: typed<unknown[]>() }),
})

export const journalService = implement(journal, () => {
  const pages = new Map<string, { entries: unknown[]; readers: (() => void)[] }>()
  const pageOf = (key: string) => pages.get(key) ?? pages.set(key, { entries: [], readers: [] }).get(key)
  return {
    add({ key, entry }) {
      const { entries, readers } = pageOf(key)
      for (const wake of readers.splice(0)) wake()
      return entries.push(entry)
    },
    async read({ key, count }) {
      const { entries, readers } = pageOf(key)
      while (entries.length < count) await new Promise<void>((wake) => readers.push(wake))
      return entries
    },
  }
})
