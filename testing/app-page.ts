import { Clock, type ClockOptions } from '../shared/base/clock.js'
import { realm } from '../shared/base/realm.js'
import { isReserved } from '../shared/contract/address.js'
import type { Core } from '../shared/peer/core.js'
import { createBridge } from '../shared/peer/page/bridge.js'
import type { PagePeer } from '../shared/peer/page/page-peer.js'
import { sever } from './sever.js'

// An app's modules call `connect()` once, as they are imported, and keep the clients. So every page that stands for the
// app's own runs on that first peer's core, emptied of what the page before it held.

export function emptyCore(core: Core, why: string): void {
  for (const address of [...core.server.bindings.keys()]) if (!isReserved(address)) void core.registry.stop(address, 0)
  core.server.interceptors = []
  sever(core, why)
}

/** The core of what `connect()` has given so far, if anything, ready for another page. */
export function takeAppCore(clock: ClockOptions | undefined): Core | undefined {
  const core = (realm.peer as PagePeer | undefined)?.core
  if (!core) return undefined
  emptyCore(core, 'This was begun before host.connectApp(). Import the code that begins it afterwards.')
  core.clock = new Clock(clock)
  return core
}

/** Makes it what `connect()` gives, and what is behind `window.portbus`. */
export function installAppPage(page: PagePeer): void {
  realm.peer = page
  const bridge = { value: createBridge(page, () => ''), enumerable: true, configurable: true }
  for (const scope of new Set([globalThis, (globalThis as { window?: object }).window])) {
    if (scope) Object.defineProperty(scope, 'portbus', bridge)
  }
}
