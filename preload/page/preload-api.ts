// How the preload's world and the page's meet.

import type { Route, RouteEnd } from '../../shared/protocol/route-order.js'
import type { ReadFirstPaint } from '../../shared/rpc/live/first-paint.js'

/** The global that holds `Install` for the moment between its definition and its call. */
export const INSTALL = '__portbusInstall'

/** contextBridge can't carry a port, and an event that is dispatched at once can. */
export const PORT_EVENT = 'portbus:port'

export interface Dialled {
  /** Resolves to whether a host is listening. */
  readonly answered: Promise<boolean>
  readonly route: Route
}

export interface PreloadApi {
  /** Dispatches `PORT_EVENT` on `window` before it returns. */
  dial(end: RouteEnd): Dialled
  onWake(listener: () => void): void
  readonly firstPaint: ReadFirstPaint
  pathForFile(file: File): string
}

export type Install = (preload: PreloadApi) => void
