import { contract, implement, liveQuery, method, state, typed } from 'portbus'
import * as z from 'zod'
import { journal } from './journal.js'

const Row = z.object({ id: z.number(), done: z.boolean() })

/** Every site but a pool has states. Their keys keep the cases apart. */
export const boardAt = (site: string) =>
  contract(`board-${site}`, {
    rows: state(z.array(Row), { key: z.string() }),
    any: state(typed<unknown>(), { key: z.string() }),
    doc: state(z.string(), { key: z.string() }),
    toggle: method({ input: z.object({ key: z.string(), id: z.number() }) }),
    add: method({ input: z.object({ key: z.string(), id: z.int(), later: z.boolean() }) }),
    put: method({ input: typed<{ key: string; value: unknown }>() }),
    append: method({ input: z.string() }),
  })

/** Its data is the journal in main, so every process of a pool reads the same. */
export const queriesAt = (site: string) =>
  contract(
    `queries-${site}`,
    {
      entries: liveQuery({ input: z.string(), output: z.array(z.object({ id: z.number(), user: z.string() })) }),
      write: method({ input: z.object({ key: z.string(), id: z.number() }) }),
    },
    { context: z.object({ user: z.string() }) },
  )

export const liveContractsAt = (site: string) => [queriesAt(site), ...(site.endsWith('pool') ? [] : [boardAt(site)])]

function boardService(site: string) {
  let note: (key: string, entry: unknown) => unknown
  return implement(
    boardAt(site),
    ({ state, use }) => {
      note = (key, entry) => use(journal).add({ key, entry })
      return {
        toggle: ({ key, id }) =>
          state.rows.for(key).set((rows) => rows.map((row) => (row.id === id ? { id, done: true } : row))),
        async add({ key, id, later }) {
          if (later) await note(key, 'adding')
          state.rows.for(key).set((rows) => [{ id, done: false }, ...rows])
          if (later) await note(key, 'added')
        },
        put: ({ key, value }) => state.any.for(key).set(value),
        append: (key) => state.doc.for(key).set((text) => `${text}!`),
      }
    },
    {
      state: {
        rows: { initial: Array.from({ length: 300 }, (_, id) => ({ id, done: false })), persist: true },
        any: { initial: undefined },
        doc: { load: async () => 'loaded', unload: (key, text) => note(key, text) },
      },
    },
  )
}

function queriesService(site: string) {
  return implement(queriesAt(site), ({ use, invalidate }) => ({
    async entries(key, { dependsOn, context }) {
      dependsOn(key)
      const ids = await use(journal).read({ key, count: 0 })
      return ids.map((id) => ({ id, user: context.user }))
    },
    async write({ key, id }) {
      await use(journal).add({ key, entry: id })
      invalidate(key)
    },
  }))
}

export const liveServices = (site: string) => [
  queriesService(site),
  ...(site.endsWith('pool') ? [] : [boardService(site)]),
]
