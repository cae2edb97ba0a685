import { contextBridge, ipcRenderer, webFrame, webUtils } from 'electron'
import { HELLO, type Hello, PICKED, PROBE, WAKE } from '../shared/peer/page/handshake.js'
import { PROTOCOL_VERSION } from '../shared/protocol/frames.js'
import { INSTALL, type Install, PORT_EVENT, type PreloadApi } from './page/preload-api.js'
import { PAGE_SOURCE } from './page/source.js'

/** Read before the page's scripts run, since `pushState` changes it. */
const loadedUrl = globalThis.location?.href

/** Gives the page `window.portbus`, and the peer that `connect()` returns. Call it at the top of the preload. */
export function exposeBridge(): void {
  const document = crypto.getRandomValues(new Uint32Array(2)).join('-')
  let hasHost = true
  const preload: PreloadApi = {
    dial() {
      const { port1, port2 } = new MessageChannel()
      const hello: Hello = { version: PROTOCOL_VERSION, origin: window.origin, url: loadedUrl, document }
      ipcRenderer.postMessage(HELLO, hello, [port2])
      dispatchEvent(new MessageEvent(PORT_EVENT, { ports: [port1] }))
      // A port that nobody listens for stays open, whereas an `invoke` fails at once.
      const answered = ipcRenderer.invoke(PROBE).catch(() => false)
      return answered.then((answer) => (hasHost = answer))
    },
    onWake: (listener) => void ipcRenderer.on(WAKE, () => listener()),
    pathForFile(file) {
      const path = webUtils.getPathForFile(file)
      // Not over the port, which the page can write to. Synchronous, so that the page's next call can't overtake it.
      if (path !== '' && hasHost) ipcRenderer.sendSync(PICKED, path)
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
