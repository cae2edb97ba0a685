import type { EventEmitter } from 'node:events'
import { isDeepStrictEqual } from 'node:util'
import type { BrowserWindow } from 'electron'
import { BusError, quote } from '../../shared/base/bus-error.js'
import type { Call } from '../../shared/contract/types.js'
import { fromCallback } from '../../shared/features/streams/from-callback.js'
import type { Service } from '../../shared/peer/api.js'
import { type WindowState, window as windowContract } from '../../shared/services/window.js'
import { hostOf } from '../host/host-of.js'
import { type ContextSchema, guarded, type NativeOptions } from './common/guarded.js'

const STATE_EVENTS = [
  ...['resize', 'move', 'focus', 'blur', 'show', 'hide'],
  ...['minimize', 'restore', 'maximize', 'unmaximize', 'enter-full-screen', 'leave-full-screen'],
]

function stateOf(window: BrowserWindow): WindowState {
  return {
    ...window.getBounds(),
    focused: window.isFocused(),
    visible: window.isVisible(),
    minimized: window.isMinimized(),
    maximized: window.isMaximized(),
    fullScreen: window.isFullScreen(),
  }
}

function statesOf(window: BrowserWindow): AsyncIterable<WindowState> {
  const events: EventEmitter = window
  return fromCallback<WindowState>(
    (push, { end }) => {
      let last: WindowState | undefined
      const report = (): void => {
        const state = window.isDestroyed() ? last : stateOf(window)
        if (state && !isDeepStrictEqual(state, last)) push(state)
        last = state
      }
      // Some events come just before the change that they announce.
      const reportSoon = (): void => void setImmediate(report)
      report()
      for (const name of STATE_EVENTS) events.on(name, reportSoon)
      events.on('closed', end)
      return () => {
        for (const name of STATE_EVENTS) events.off(name, reportSoon)
        events.off('closed', end)
      }
    },
    { max: 1, whenFull: 'drop-oldest' },
  )
}

export function windowService<Context extends ContextSchema = undefined>(
  options: NativeOptions<typeof windowContract, Context> = {},
): Service<typeof windowContract> {
  return guarded(windowContract, options, [], (service) => {
    const host = hostOf(service.peer)
    const own = ({ peer }: Pick<Call, 'peer'>): BrowserWindow => {
      const window = host.windowOf(peer)
      if (window) return window
      throw new BusError(
        'NO_WINDOW',
        `${quote(peer.name)} is in no BrowserWindow. Call the window service from a page.`,
      )
    }

    return {
      setTitle: ({ title }, call) => own(call).setTitle(title),
      // Electron takes whole numbers only, and a page's measurements are seldom that.
      setSize: ({ width, height }, call) => own(call).setSize(Math.round(width), Math.round(height)),
      getSize: (_params, call) => own(call).getBounds(),
      setMinSize(least, call) {
        const window = own(call)
        const [width, height] = [Math.round(least.width), Math.round(least.height)]
        const now = window.getBounds()
        window.setMinimumSize(width, height)
        if (now.width >= width && now.height >= height) return
        window.setSize(Math.max(now.width, width), Math.max(now.height, height))
      },
      center: (_params, call) => own(call).center(),
      minimize: (_params, call) => own(call).minimize(),
      maximize(_params, call) {
        const window = own(call)
        if (window.isMaximized()) window.unmaximize()
        else window.maximize()
      },
      setFullScreen: ({ enabled }, call) => own(call).setFullScreen(enabled),
      isFullScreen: (_params, call) => ({ result: own(call).isFullScreen() }),
      close(_params, call) {
        const window = own(call)
        // After the reply, which the page could not get otherwise.
        setImmediate(() => window.isDestroyed() || window.close())
      },
      state: (_params, call) => statesOf(own(call)),
    }
  })
}
