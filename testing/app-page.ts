import type { ClockOptions } from '../shared/base/clock.js'
import { realm } from '../shared/base/realm.js'
import { isReserved } from '../shared/contract/address.js'
import type { Connection } from '../shared/peer/connection.js'
import type { Endpoint } from '../shared/peer/endpoint.js'
import { createBridge } from '../shared/peer/page/bridge.js'
import type { PagePeer } from '../shared/peer/page/page-peer.js'
import { setSharedPeer, sharedPeer } from '../shared/protocol/shared-peer.js'
import { sever } from './sever.js'

// An app's modules call `connect()` once, as they are imported, and keep the clients. So every page that stands for the
// app's own runs on that first peer's endpoint, emptied of what the page before it held.

export function emptyEndpoint({ server, registry, links, mirrors }: Endpoint, why: string): void {
  for (const address of [...server.bindings.keys()]) if (!isReserved(address)) void registry.stop(address, 0)
  server.interceptors = []
  sever(links, why)
  mirrors.forgetValues()
}

/** The endpoint of what `connect()` has given so far, if anything, ready for another page. */
export function takeAppEndpoint(clock: ClockOptions | undefined): Endpoint<Connection> | undefined {
  if (realm.peer === undefined) return undefined
  const { endpoint } = sharedPeer(() => realm.peer as PagePeer)
  emptyEndpoint(endpoint, 'This was begun before host.connectApp(). Import the code that begins it afterwards.')
  endpoint.env.clock.restart(clock)
  return endpoint
}

/** Makes it what `connect()` gives, and what is behind `window.portbus`. */
export function installAppPage(page: PagePeer): void {
  setSharedPeer(page)
  const bridge = { value: createBridge(page, () => ''), enumerable: true, configurable: true }
  for (const scope of new Set([globalThis, (globalThis as { window?: object }).window])) {
    if (scope) Object.defineProperty(scope, 'portbus', bridge)
  }
}
