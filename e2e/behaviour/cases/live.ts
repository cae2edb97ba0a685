import { expect } from 'chai'
import { type Case, type Cases, failure, inOneProcess, range, until } from '../case.js'
import { desk } from '../guarded.js'
import { boardAt, queriesAt } from '../live.js'

/** Gives the case `board`, `queries` as Ada, `signIn`, and `record`, whose subscriptions end with the case. */
function withLive(run): Case {
  return async (context) => {
    const { peer, site } = context
    const isPage = peer.info.kind !== 'main'
    const signIn = (who) => isPage && peer.use(desk).signIn(who)
    const ends = []
    const record = async (live) => {
      const seen = []
      const off = live.subscribe((value) => seen.push(value), { onError() {} })
      ends.push(off)
      await off.ready
      return { seen, off }
    }
    await signIn({ user: 'ada' })
    try {
      const queries = peer.use(queriesAt(site), { context: { user: 'ada' } })
      await run({ ...context, board: peer.use(boardAt(site)), queries, signIn, record })
    } finally {
      for (const off of ends) off()
      await signIn(undefined)
    }
  }
}

const withState = (run) => inOneProcess(withLive(run))
const firstIds = (rows) => rows.slice(0, 3).map(({ id }) => id)

export const live: Cases = {
  'a call resolves with its change in place, and the other rows keep their identity': withState(
    async ({ board, key, record }) => {
      const { seen } = await record(board.rows.for(key))
      await board.toggle({ key, id: 150 })
      expect(seen).length(2)
      expect(seen[1].filter((row, index) => row !== seen[0][index])).eql([{ id: 150, done: true }])
      expect([seen[1], seen[1][0], seen[1][150]].every(Object.isFrozen)).equal(true)
    },
  ),

  'maps, sets, dates, bytes, undefined and a __proto__ key stay what they are': withState(
    async ({ board, key, record }) => {
      const valueAt = (step) => ({
        map: new Map([
          [1, { step }],
          [2, { kept: true }],
        ]),
        set: new Set(['a', step]),
        at: new Date(step),
        bytes: new Uint8Array(200).fill(step, 100, 101),
        none: undefined,
        odd: JSON.parse(`{ "__proto__": { "step": ${step} } }`),
      })
      const { seen } = await record(board.any.for(key))
      for (const step of [1, 2]) await board.put({ key, value: valueAt(step) })
      expect(seen).eql([undefined, valueAt(1), valueAt(2)])
      expect(Object.keys(seen[2].odd)).eql(['__proto__'])
      expect(seen[2].map.get(2)).equal(seen[1].map.get(2))
    },
  ),

  'an optimistic update is seen once, whenever its handler sets, and goes if it is refused': withState(
    async ({ board, key, record }) => {
      const rows = board.rows.for(key)
      const { seen } = await record(rows)
      const add = (id, later) =>
        board.add({ key, id, later }, { optimistic: (set) => set(rows, (list) => [{ id, done: false }, ...list]) })
      await Promise.all([add(-1, false), add(-2, true)])
      await failure(add(0.5, false), 'BAD_PARAMS')
      expect(seen.map(firstIds)).eql([
        [0, 1, 2],
        [-1, 0, 1],
        [-2, -1, 0],
        [0.5, -2, -1],
        [-2, -1, 0],
      ])
    },
  ),

  'a key is loaded for its first reader, and unloaded after its last': withState(
    async ({ board, key, record, notes }) => {
      await failure(board.append(key), 'CONFLICT', 'is not loaded')
      const { seen, off } = await record(board.doc.for(key))
      await board.append(key)
      off()
      expect(seen).eql(['loaded', 'loaded!'])
      expect(await notes(1)).eql(['loaded!'])
    },
  ),

  "a live query has a call's change when that call resolves, and keeps its other rows": withLive(
    async ({ queries, key, record }) => {
      const { seen } = await record(queries.entries.for(key))
      for (const id of range(6)) {
        await queries.write({ key, id })
        expect(seen.at(-1).map((row) => row.id)).eql(range(id + 1))
      }
      expect(seen.at(-1)[0]).equal(seen[1][0])
    },
  ),

  "one user's rows are gone when the next has signed in": Object.assign(
    withLive(async ({ queries, key, record, signIn }) => {
      await queries.write({ key, id: 1 })
      const entries = queries.entries.for(key)
      const { seen } = await record(entries)
      await signIn({ user: 'bob' })
      expect(entries.value?.[0].user).not.equal('ada')
      await until(() => entries.status === 'ready')
      await signIn(undefined)
      expect([entries.value, entries.error?.code]).eql([undefined, 'FORBIDDEN'])
      expect(seen.map((rows) => rows?.[0].user)).eql(['ada', undefined, 'bob', undefined])
    }),
    { needsPage: true },
  ),
}
