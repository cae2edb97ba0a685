import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { chromeTrace } from './chrome-trace.js'
import { treeOf } from './family.js'
import { NO_FILTER } from './filter.js'
import { Histogram } from './histogram.js'
import { MAX_ENTRIES, MAX_SIZE, Store } from './store.js'
import { MAX_GROUPS, OTHER_NAMES } from './totals.js'

function row(id, fields = {}) {
  const times = { startedAt: 1000, durationMs: 10, waitMs: 2, runMs: 5 }
  return {
    id,
    rootId: id,
    kind: 'call',
    name: 'notes.get',
    caller: 'editor',
    server: 'main',
    outcome: 'ok',
    ...times,
    ...fields,
  }
}

const idsOf = (entries) => entries.map((entry) => entry.row.id)

describe('the store', () => {
  test('lists by start, whatever the order of arrival, and counts an exchange once it has ended', () => {
    const store = new Store()
    store.add([row('inner', { startedAt: 2 }), row('open', { startedAt: 3, outcome: 'pending' })])
    store.add([row('outer', { startedAt: 1 }), row('open', { startedAt: 3, outcome: 'error' })])
    expect(idsOf(store.matching())).toEqual(['outer', 'inner', 'open'])
    expect(store.totals).toMatchObject({ count: 3, failed: 1 })
  })

  test('ends open exchanges while paused, and adds none', () => {
    const store = new Store()
    store.add([row('a', { outcome: 'pending' })])
    store.paused = true
    store.add([row('a'), row('b')])
    expect(store.matching().map((entry) => entry.row)).toEqual([row('a')])
  })

  test('keeps the latest of a flood, and counts them all', () => {
    const store = new Store()
    store.add(Array.from({ length: MAX_ENTRIES + 7 }, (_, id) => row(`${id}`)))
    expect([store.entries.length, store.entries[0].row.id, store.totals.count]).toEqual([
      MAX_ENTRIES,
      '7',
      MAX_ENTRIES + 7,
    ])
  })

  test('lets the oldest go when their text passes the limit', () => {
    const store = new Store()
    const params = 'a'.repeat(MAX_SIZE / 2 - 100)
    store.add(['a', 'b', 'c'].map((id) => row(id, { params })))
    expect([idsOf(store.matching()), store.totals.count]).toEqual([['b', 'c'], 3])
  })

  test('keeps a bounded number of methods and refusals', () => {
    const store = new Store()
    store.add(Array.from({ length: MAX_GROUPS + 5 }, (_, id) => row(`${id}`, { name: `x.${id}`, outcome: 'refused' })))
    expect(store.totals.methods.get(`call ${OTHER_NAMES}`).durations.count).toBe(5)
    expect(store.totals.refusals.size).toBe(MAX_GROUPS)
  })

  test.each([
    [{ text: 'NOTES milk' }, ['slow']],
    [{ text: '-notes' }, ['event']],
    [{ text: '>50ms' }, ['slow']],
    [{ text: '>1s' }, []],
    [{ text: 'doc.*(' }, []],
    [{ text: 'forbidden' }, ['refused']],
    [{ peer: 'preview' }, ['event']],
    [{ kind: 'call', outcome: 'failed' }, ['refused']],
  ])('filters by %o', (filter, ids) => {
    const store = new Store()
    store.add([
      row('slow', { durationMs: 80, params: '"milk"' }),
      row('refused', { outcome: 'refused', error: { code: 'FORBIDDEN' } }),
    ])
    store.setFilter({ ...NO_FILTER, ...filter })
    store.add([row('event', { kind: 'event', name: 'doc.saved', receivers: ['preview'] })])
    expect(idsOf(store.matching())).toEqual(ids)
  })
})

test('a percentile is within 2% of the exact one', () => {
  const durations = fc.array(fc.double({ min: 0.01, max: 3_600_000, noNaN: true }), { minLength: 1, size: 'medium' })
  const isClose = (all, percent) => {
    const histogram = new Histogram()
    for (const ms of all) histogram.add(ms)
    const exact = all.toSorted((a, b) => a - b)[Math.ceil((all.length * percent) / 100) - 1]
    return Math.abs(histogram.percentile(percent) / exact - 1) <= 0.02
  }
  fc.assert(fc.property(durations, fc.constantFrom(50, 95, 99), isClose), { seed: 1 })
})

test('a tree has each exchange once, also with a lost parent or a cycle', () => {
  const parents = { child: 'root', root: undefined, orphan: 'lost', one: 'other', other: 'one' }
  const family = Object.entries(parents).map(([id, parentId]) => ({ row: row(id, { parentId }) }))
  expect(treeOf(family).map(({ entry, depth }) => `${depth} ${entry.row.id}`)).toEqual([
    '0 root',
    '1 child',
    '0 orphan',
    '0 one',
    '1 other',
  ])
})

test('a Chrome trace has a process a peer, overlapping calls on separate lanes, and an arrow to each handler', () => {
  const { traceEvents } = chromeTrace([row('a'), row('b', { startedAt: 1001 })])
  const of = (phase) => traceEvents.filter(({ ph }) => ph === phase)
  expect(of('M').map(({ pid, args }) => [pid, args.name])).toEqual([
    [1, 'editor'],
    [2, 'main'],
  ])
  expect(of('X').map(({ pid, tid, ts, dur }) => [pid, tid, ts, dur])).toEqual([
    [1, 1, 0, 10_000],
    [1, 2, 1000, 10_000],
    [2, 1, 2000, 5000],
    [2, 2, 3000, 5000],
  ])
  expect([of('s'), of('f')].map((ends) => ends.map(({ id, pid }) => [id, pid]))).toEqual([
    [
      [1, 1],
      [2, 1],
    ],
    [
      [1, 2],
      [2, 2],
    ],
  ])
})
