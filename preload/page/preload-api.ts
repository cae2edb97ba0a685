// How the preload's world and the page's meet.

/** The global that holds `Install` for the moment between its definition and its call. */
export const INSTALL = '__portbusInstall'

/** contextBridge can't carry a port, and an event that is dispatched at once can. */
export const PORT_EVENT = 'portbus:port'

export interface PreloadApi {
  /** Dispatches `PORT_EVENT` on `window` before it returns. Resolves to whether a host is listening. */
  dial(): Promise<boolean>
  onWake(listener: () => void): void
  pathForFile(file: File): string
}

export type Install = (preload: PreloadApi) => void
