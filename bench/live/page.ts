import { type Entrant, reduceWrapped } from './reducer.js'
import type { Board } from './work.js'

type Listener = (board: Board) => void

async function portbusClient() {
  const [{ connect }, { boards }] = await Promise.all([import('portbus/renderer'), import('./work.js')])
  return connect().use(boards)
}

const SUBSCRIBERS: Record<Entrant | 'query', (listener: Listener) => Promise<unknown>> = {
  portbus: async (listener) => (await portbusClient()).live.subscribe(listener).ready,
  retained: async (listener) => (await portbusClient()).retained.subscribe(listener).ready,
  // The id of the row that is done stands for a serial.
  query: async (listener) =>
    (await portbusClient()).query.subscribe((rows) =>
      listener({ rows, text: '', serial: rows.findIndex(({ done }) => done) }),
    ).ready,
  async zubridge(listener) {
    Reflect.get(window, 'zubridge').subscribe(listener)
  },
  async 'electron-redux'(listener) {
    const [{ stateSyncEnhancer }, redux] = await Promise.all([import('electron-redux/renderer'), import('redux')])
    const store = redux.legacy_createStore(reduceWrapped, stateSyncEnhancer())
    store.subscribe(() => listener(store.getState()))
    listener(store.getState())
  },
}

let serial = -1
let heard = 0
let waiting: (() => void) | undefined

const probe = {
  start: () =>
    SUBSCRIBERS[location.search.slice(1) as Entrant]((board) => {
      serial = board.serial
      heard++
      waiting?.()
    }).then(() => {}),
  /** Resolves to how often the listener has run, once it has had this change. */
  reach: (wanted: number) =>
    new Promise<number>((resolve) => {
      waiting = () => serial >= wanted && resolve(heard)
      waiting()
    }),
}
Object.assign(window, { probe })
