import { realm } from '../shared/base/realm.js'
import type { PagePeer } from '../shared/peer/page/page-peer.js'
import { sharedPeer } from '../shared/protocol/shared-peer.js'
import { preloadDocument } from './document.js'
import { createWindowPeer } from './page/window-peer.js'

let unshared: PagePeer | undefined

function createPeer(): PagePeer {
  const document = preloadDocument()
  const peer = createWindowPeer(
    (end) => document.dial(end),
    (listener) => document.onWake(listener),
  )
  peer.endpoint.mirrors.readFirstPaint = document.firstPaint
  return peer
}

/** The window's peer, for use in the preload. The page gets no way onto the bus from it: that takes `exposeBridge()`. */
export function connect(): PagePeer {
  // Without context isolation, the shared peer is the page's, and only `exposeBridge` may make it.
  if (!unshared && (process.contextIsolated || realm.peer)) return sharedPeer(createPeer)
  unshared ??= createPeer()
  return unshared
}
