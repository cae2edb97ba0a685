import type { BrowserWindow } from 'electron'
import { implement, type ServiceContext } from 'portbus'
import { createHost } from 'portbus/main'
import { type Action, EMPTY, type Entrant, reduce, reduceWrapped } from './reducer.js'
import { boards, rowAt } from './work.js'

/** An entrant's half in main. */
export interface Owner {
  readonly preload: string
  attach?(window: BrowserWindow): void
  /** Gives the new state's serial. */
  dispatch(action: Action): number
}

export const QUERY_ROWS = 1000

/** `done` is the one row of the live query that is done. */
export const query = { done: -1, refresh: (): void => {} }

let portbus: Promise<{ attach: Owner['attach']; service: ServiceContext<typeof boards> }> | undefined

async function startPortbus(): NonNullable<typeof portbus> {
  const host = createHost()
  let service!: ServiceContext<typeof boards>
  const definition = implement(
    boards,
    (given) => {
      service = given
      query.refresh = () => given.invalidate('rows')
      return {
        query(_input, call) {
          call.dependsOn('rows')
          return Array.from({ length: QUERY_ROWS }, (_, id) => ({ ...rowAt(id), done: id === query.done }))
        },
      }
    },
    { state: { live: { initial: EMPTY } } },
  )
  void host.register(definition)
  await host.start()
  return { service, attach: (window) => void host.attach(window, { call: [boards] }) }
}

/** Loaded on first use, since the other libraries install handlers of their own. */
export const OWNERS: Record<Entrant, () => Promise<Owner>> = {
  async portbus() {
    portbus ??= startPortbus()
    const { attach, service } = await portbus
    const { live } = service.state
    const dispatch = (action: Action): number => {
      live.set((board) => reduce(board, action))
      return live.value.serial
    }
    return { preload: 'portbus-preload.cjs', attach, dispatch }
  },

  async retained() {
    portbus ??= startPortbus()
    const { attach, service } = await portbus
    let board = EMPTY
    const dispatch = (action: Action): number => {
      board = reduce(board, action)
      service.emit.retained(board)
      return board.serial
    }
    return { preload: 'portbus-preload.cjs', attach, dispatch }
  },

  async zubridge() {
    const [{ createZustandBridge }, { createStore }] = await Promise.all([
      import('@zubridge/electron/main'),
      import('zustand/vanilla'),
    ])
    const store = createStore(() => EMPTY)
    const bridge = createZustandBridge(store)
    const dispatch = (action: Action): number => {
      store.setState((board) => reduce(board, action))
      return store.getState().serial
    }
    return {
      preload: 'zubridge-preload.cjs',
      attach: (window) => void bridge.subscribe([window.webContents]),
      dispatch,
    }
  },

  async 'electron-redux'() {
    const [{ stateSyncEnhancer }, redux] = await Promise.all([import('electron-redux/main'), import('redux')])
    const store = redux.legacy_createStore(reduceWrapped, stateSyncEnhancer())
    const dispatch = (payload: Action): number => {
      store.dispatch({ type: 'change', payload })
      return store.getState().serial
    }
    return { preload: 'electron-redux-preload.cjs', dispatch }
  },
}
