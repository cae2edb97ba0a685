import { soon } from '../shared/base/async.js'
import { BusError } from '../shared/base/bus-error.js'
import { checkProcess, isIsolatedPreload, wrongProcess } from '../shared/base/process-kind.js'
import type { MessageTarget } from '../shared/peer/page/adoption.js'
import { createPageEndpoint, PagePeer } from '../shared/peer/page/page-peer.js'
import { WebWorkerPeer } from '../shared/peer/page/web-worker-peer.js'
import { sharedPeer } from '../shared/protocol/shared-peer.js'

const NO_PRELOAD =
  'This page has no Portbus preload. Set webPreferences.preload to what preloadPath() of portbus/main gives, or call ' +
  'exposeBridge() in your own. An iframe also needs nodeIntegrationInSubFrames, and a popup or a webview a preload of ' +
  'its own.'

function connectWebWorker(): PagePeer {
  const peer = new WebWorkerPeer({ scope: globalThis as unknown as MessageTarget, close: () => close() })
  addEventListener('error', (event) => peer.reportUncaught(event.error ?? event.message))
  addEventListener('unhandledrejection', ({ reason }) => peer.reportUncaught(reason))
  return peer
}

function unconnected(): PagePeer {
  if (isIsolatedPreload()) throw wrongProcess('page')
  checkProcess('page', ['main', 'utility'])
  return new PagePeer(createPageEndpoint((link) => soon(() => link.close(new BusError('PEER_GONE', NO_PRELOAD)))))
}

/** This page's or Web Worker's peer, ready to use at once. It is the same one each time, also after a hot reload. */
export function connect(): PagePeer {
  return sharedPeer('DedicatedWorkerGlobalScope' in globalThis ? connectWebWorker : unconnected)
}
