// Bundled into a string, which the preload runs in the page's own world. There a call needn't cross contextBridge.

import { BusError } from '../../shared/base/bus-error.js'
import { timeByTheMillisecond } from '../../shared/base/clock.js'
import { realm } from '../../shared/base/realm.js'
import { createBridge } from '../../shared/peer/page/bridge.js'
import { createPageEndpoint, PagePeer } from '../../shared/peer/page/page-peer.js'
import type { Link } from '../../shared/protocol/link.js'
import { setSharedPeer } from '../../shared/protocol/shared-peer.js'
import { INSTALL, type Install, PORT_EVENT } from './preload-api.js'

const NO_HOST = 'No Portbus host is running. Call createHost() in the main process, and attach this window to it.'

/** It reads the event that is being handled, since a listener for any of these would slow every page's close. */
function isUnloading(): boolean {
  const type = window.event?.type
  if (type === undefined || type === 'message') return false
  return (
    type === 'beforeunload' ||
    type === 'pagehide' ||
    type === 'unload' ||
    (type === 'visibilitychange' && document.hidden)
  )
}

const install: Install = (preload) => {
  if (realm.peer) return
  const dial = (link: Link): void => {
    let port: MessagePort | undefined
    const take = (event: Event): void => {
      event.stopImmediatePropagation()
      port = (event as MessageEvent).ports[0]
    }
    addEventListener(PORT_EVENT, take, true)
    const answered = preload.dial()
    removeEventListener(PORT_EVENT, take, true)
    if (port) link.plug(port)
    void answered.then((hasHost) => hasHost || link.close(new BusError('PEER_GONE', NO_HOST)))
  }
  const clock = { time: timeByTheMillisecond(), isHidden: (): boolean => document.hidden }
  const peer = new PagePeer(createPageEndpoint('window', dial, clock, isUnloading))
  const bridge = createBridge(peer, (file: File) => preload.pathForFile(file))
  setSharedPeer(peer)
  Object.defineProperty(window, 'portbus', { value: bridge, enumerable: true })
  preload.onWake(() => void peer.endpoint.uplink.link())
  peer.endpoint.uplink.link()
}

Object.defineProperty(globalThis, INSTALL, { value: install, configurable: true })
