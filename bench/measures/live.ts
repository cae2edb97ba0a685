import { setImmediate } from 'node:timers/promises'
import { Mirrors } from '../live/mirrors.js'
import { QUERY_ROWS, query } from '../live/owners.js'
import { type Action, ENTRANTS, type Entrant } from '../live/reducer.js'
import { rowAt } from '../live/work.js'
import { count, type Measure, meanOf, must, type Sample, type Size } from './measure.js'

const LABELS = {
  portbus: 'Portbus',
  zubridge: 'zubridge',
  'electron-redux': 'electron-redux',
  retained: 'A retained event',
}
const TEXT_LENGTH = 100_000

/** A measure's `sample` and `close`, for windows that stay open from round to round. */
function withMirrors(
  open: (entrant: Entrant) => Promise<Mirrors>,
  sample: (mirrors: Mirrors) => Promise<Sample[]>,
): Pick<Measure<Entrant>, 'sample' | 'close'> {
  const opened = new Map<Entrant, Mirrors>()
  return {
    async sample(entrant) {
      opened.set(entrant, opened.get(entrant) ?? (await open(entrant)))
      return sample(opened.get(entrant) as Mirrors)
    },
    close() {
      for (const mirrors of opened.values()) mirrors.close()
    },
  }
}

function filled(windows: number, rows: number, textLength = 0): (entrant: Entrant) => Promise<Mirrors> {
  return async (entrant) => {
    const mirrors = await Mirrors.open(entrant, windows)
    await mirrors.fill(rows, textLength)
    return mirrors
  }
}

function bytes(size: Size): Measure<Entrant> {
  const rows = size(10_000, 20)
  let lastId = rows
  const changes: [id: string, title: string, action: () => Action][] = [
    ['toggle', `Toggle one of ${count(rows)} rows`, () => ({ type: 'toggle', at: rows / 2 })],
    ['insert', 'Insert a row at the front', () => ({ type: 'insert', row: rowAt(++lastId) })],
    ['remove', 'Remove a row', () => ({ type: 'remove', at: rows / 2 })],
    ['move', 'Move a row', () => ({ type: 'move', at: rows / 2 })],
    ['append', 'Append to 100 kB of text', () => ({ type: 'append', text: 'another word ' })],
  ]
  return {
    id: 'live-bytes',
    rows: changes.map(([id, title]) => ({
      id: `live-${id}`,
      title,
      unit: 'bytes',
      better: 'lower',
      targets: [must(300)],
      labels: LABELS,
    })),
    entrants: ENTRANTS,
    warmUps: 0,
    rounds: 1,
    ...withMirrors(filled(size(2, 1), rows, TEXT_LENGTH), async (mirrors) => {
      const samples: Sample[] = []
      for (const [, , action] of changes)
        samples.push({ value: await mirrors.bytes(() => mirrors.owner.dispatch(action())) })
      return samples
    }),
  }
}

function time(id: string, rows: number, windows: number, toggles: number, size: Size): Measure<Entrant> {
  const isBase = id === 'live-time'
  const [shown, opened] = [size(rows, 20), size(windows, 1)]
  const title = `Toggle one of ${count(shown)} rows, until ${opened === 1 ? '1 window has' : `${opened} windows have`} it`
  return {
    id,
    rows: [{ id, title, unit: 'ms', better: 'lower', targets: isBase ? [must(0.1, 'zubridge')] : [], labels: LABELS }],
    // A run that only shows that the benchmark works has met the others in the first of these measures.
    entrants: size(1, 0) || isBase ? ENTRANTS : ['portbus'],
    warmUps: 1,
    rounds: isBase ? 5 : 3,
    ...withMirrors(filled(opened, shown), async (mirrors) => {
      const each: number[] = []
      while (each.length < size(toggles, 1))
        each.push(await mirrors.time({ type: 'toggle', at: shown / 2 + each.length }))
      return [meanOf(each)]
    }),
  }
}

function liveQuery(): Measure<Entrant> {
  const title = `A live query of ${count(QUERY_ROWS)} fresh rows, of which one changed`
  const change = (): number => {
    query.done = QUERY_ROWS / 2
    query.refresh()
    return query.done
  }
  return {
    id: 'live-query',
    rows: [{ id: 'live-query', title, unit: 'bytes', better: 'lower', targets: [must(300)] }],
    entrants: ['portbus'],
    warmUps: 0,
    rounds: 1,
    async sample() {
      query.done = -1
      const mirrors = await Mirrors.open('portbus', 1, 'query')
      return [{ value: await mirrors.bytes(change).finally(() => mirrors.close()) }]
    },
  }
}

function heapUsed(): number {
  globalThis.gc?.()
  return process.memoryUsage().heapUsed
}

function frozen(size: Size): Measure<Entrant> {
  const changes = size(100_000, 100)
  const rowOf = (id: string, title: string, unit: string): Measure['rows'][number] => ({
    id,
    title,
    unit,
    better: 'lower',
    targets: [],
  })
  return {
    id: 'live-frozen',
    rows: [
      rowOf('live-frozen-heap', `Main's heap grows, while a window is frozen through ${count(changes)} changes`, 'kB'),
      rowOf('live-frozen-updates', 'Updates that it then gets, the one that was in flight included', 'updates'),
    ],
    entrants: ['portbus'],
    warmUps: 1,
    rounds: 1,
    ...withMirrors(filled(1, size(10_000, 20)), async (mirrors) => {
      const { owner, windows } = mirrors
      const session = (windows[0] as Electron.BrowserWindow).webContents.debugger
      const [heard = 0] = await mirrors.reach(owner.dispatch({ type: 'count' }))
      session.attach()
      await session.sendCommand('Debugger.enable')
      const paused = new Promise((resolve) =>
        session.on('message', (_event, method) => method === 'Debugger.paused' && resolve(method)),
      )
      void session.sendCommand('Runtime.evaluate', { expression: 'debugger' }).catch(() => {})
      await paused
      const before = heapUsed()
      let serial = 0
      for (let index = 0; index < changes; index++) {
        serial = owner.dispatch({ type: 'count' })
        await setImmediate()
      }
      const grown = heapUsed() - before
      session.detach()
      const [after = 0] = await mirrors.reach(serial)
      return [{ value: Math.max(0, grown) / 1000 }, { value: after - heard }]
    }),
  }
}

export function liveValues(size: Size): Measure[] {
  return [
    bytes(size),
    time('live-time', 10_000, 2, 10, size),
    time('live-time-rows', 100_000, 2, 2, size),
    time('live-time-windows', 10_000, 10, 3, size),
    liveQuery(),
    frozen(size),
  ]
}
