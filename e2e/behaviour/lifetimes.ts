import { contract, event, fromCallback, implement, method, stream } from 'portbus'
import * as z from 'zod'
import { journal } from './journal.js'

// A service for the cases about how long things last, and in what order they are seen.

export const QUIET_SOURCES = ['stream', 'subscription', 'callback'] as const

/** Its check of a number takes that many turns of the event loop. */
const Slow = z.number().refine(async (turns) => {
  for (let turn = 0; turn < turns; turn++) await new Promise((resolve) => setTimeout(resolve))
  return true
})

const members = {
  /** Computes until `remainingMs()` has fallen this far, and gives each value that it read. */
  compute: method({ input: z.number(), output: z.array(z.number()) }),
  announce: method({ input: z.array(z.tuple([z.enum(['slow', 'quick']), z.number()])), output: z.string() }),
  announceAndFail: method(),
  announceAndList: stream({ item: z.string() }),
  slow: event(Slow, { retain: true }),
  quick: event(z.number()),
  /** Starts a watcher for the whole service, and yields once. */
  startWatcher: stream({ input: z.string(), item: z.string() }),
  touchWatched: method({ input: z.string() }),
  quiet: stream({ item: z.string() }),
  silent: event(z.string()),
  readThroughHelpers: stream({ input: z.object({ key: z.string(), source: z.enum(QUIET_SOURCES) }), item: z.string() }),
}

export const lifetimesAt = (site: string) => contract(`lifetimes-${site}`, members)

export function lifetimesService(site: string) {
  return implement(lifetimesAt(site), ({ emit, use }) => {
    const self = use(lifetimesAt(site))
    const note = (key: string, entry: string) => use(journal).add({ key, entry })
    let touch: ((text: string) => void) | undefined

    async function watch(key: string) {
      const watcher = fromCallback<string>((push) => {
        touch = push
        return () => note(key, 'watcher ended')
      })
      for await (const text of watcher) {
        if (text === 'stop') break
        await note(key, `watcher saw ${text}`)
      }
    }

    async function* helper(key: string, name: string, items: AsyncIterable<string>) {
      try {
        await note(key, `${name} started`)
        for await (const item of items) yield item
      } finally {
        await note(key, `${name} ended`)
      }
    }

    return {
      compute(ms, call) {
        const readings = [call.remainingMs()]
        const giveUpAt = performance.now() + 5000
        while (readings[0] - readings.at(-1) < ms && performance.now() < giveUpAt) {
          const remaining = call.remainingMs()
          if (Math.abs(remaining - readings.at(-1)) >= 1) readings.push(remaining)
        }
        return readings
      },
      announce(list) {
        for (const [name, value] of list) emit[name](value)
        return 'reply'
      },
      announceAndFail() {
        emit.slow(2)
        throw new Error('failure')
      },
      *announceAndList() {
        emit.slow(2)
        yield 'item'
      },
      async *startWatcher(key, { signal }) {
        try {
          watch(key).catch((error) => note(key, `watcher threw ${error.code}`))
          yield 'started'
          await new Promise((resolve) => (signal.aborted ? resolve(0) : signal.addEventListener('abort', resolve)))
        } finally {
          await note(key, 'stream ended')
        }
      },
      touchWatched: (text) => touch?.(text),
      quiet: () => fromCallback(() => {}),
      async *readThroughHelpers({ key, source }, { signal }) {
        const open = {
          stream: () => self.quiet(undefined, { signal }),
          subscription: () => self.silent.subscribe({ signal }),
          callback: () => fromCallback<string>(() => {}, { signal }),
        }
        for await (const item of helper(key, 'outer', helper(key, 'inner', open[source]()))) yield item
      },
    }
  })
}
