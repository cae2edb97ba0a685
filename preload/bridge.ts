import { contextBridge, ipcRenderer, webFrame, webUtils } from 'electron'
import { PICKED } from '../shared/peer/page/handshake.js'
import { preloadDocument } from './document.js'
import { INSTALL, type Install, PORT_EVENT, type PreloadApi } from './page/preload-api.js'
import { PAGE_SOURCE } from './page/source.js'

/** Gives the page `window.portbus`, and the peer that `connect()` returns there. Call it at the top of the preload. */
export function exposeBridge(): void {
  const document = preloadDocument()
  const preload: PreloadApi = {
    dial(end) {
      const { port, answered, route } = document.dial(end)
      dispatchEvent(new MessageEvent(PORT_EVENT, { ports: [port] }))
      return { answered, route }
    },
    onWake: (listener) => document.onWake(listener),
    firstPaint: document.firstPaint,
    pathForFile(file) {
      const path = webUtils.getPathForFile(file)
      // Not over the port, which the page can write to. Synchronous, so that the page's next call can't overtake it.
      if (path !== '' && document.hasHost) ipcRenderer.sendSync(PICKED, path)
      return path
    },
  }
  // It is copied into the page as text, so it can use nothing from here.
  const func = (name: string, side: PreloadApi): void => {
    const holder = globalThis as unknown as Record<string, Install | undefined>
    const install = holder[name]
    delete holder[name]
    install?.(side)
  }
  // This runs at once, and the page's CSP doesn't apply to it.
  void webFrame.executeJavaScript(PAGE_SOURCE)
  if (process.contextIsolated) contextBridge.executeInMainWorld({ func, args: [INSTALL, preload] })
  else func(INSTALL, preload)
}
