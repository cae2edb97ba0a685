import { contract, fromCallback, implement, method, stream } from 'portbus'
import { z } from 'zod'

export const editor = contract('editor', { title: method({ output: z.string() }) })

export const feed = contract('feed', {
  rows: stream({ input: z.number(), item: z.object({ index: z.number(), text: z.string() }) }),
  quiet: stream({ item: z.string() }),
  /** How far `rows` has got, and how each handler has ended since this was last asked. */
  state: method({ output: z.object({ produced: z.number(), ended: z.array(z.string()) }) }),
})

export const feedService = implement(feed, () => {
  const ended: string[] = []
  let produced = 0
  return {
    async *rows(count, { signal }) {
      try {
        for (produced = 0; produced < count; ) yield { index: produced++, text: String(produced).padStart(100, '.') }
      } finally {
        ended.push(`rows ${signal.reason?.code}`)
      }
    },
    async *quiet(_params, { signal }) {
      try {
        yield 'first'
        await new Promise((resolve) => setTimeout(resolve))
        yield* fromCallback(() => {})
      } finally {
        ended.push(`quiet ${signal.reason?.code}`)
      }
    },
    state: () => ({ produced, ended: ended.splice(0) }),
  }
})
