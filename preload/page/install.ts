// Bundled into a string, which the preload runs in the page's own world. There a call needn't cross contextBridge.

import { realm } from '../../shared/base/realm.js'
import { createBridge } from '../../shared/peer/page/bridge.js'
import { setSharedPeer } from '../../shared/protocol/shared-peer.js'
import { INSTALL, type Install, PORT_EVENT } from './preload-api.js'
import { createWindowPeer } from './window-peer.js'

const install: Install = (preload) => {
  if (realm.peer) return
  const dial: Parameters<typeof createWindowPeer>[0] = (end) => {
    let port: MessagePort | undefined
    const take = (event: Event): void => {
      event.stopImmediatePropagation()
      port = (event as MessageEvent).ports[0]
    }
    addEventListener(PORT_EVENT, take, true)
    const dialled = preload.dial(end)
    removeEventListener(PORT_EVENT, take, true)
    return { ...dialled, port }
  }
  const peer = createWindowPeer(dial, (listener) => preload.onWake(listener))
  peer.endpoint.mirrors.readFirstPaint = (...asked) => preload.firstPaint(...asked)
  const bridge = createBridge(peer, (file: File) => preload.pathForFile(file))
  setSharedPeer(peer)
  Object.defineProperty(window, 'portbus', { value: bridge, enumerable: true })
}

Object.defineProperty(globalThis, INSTALL, { value: install, configurable: true })
