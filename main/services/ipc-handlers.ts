import type { IpcMainInvokeEvent, WebContents, WebFrameMain } from 'electron'
import { BusError, badParams, quote } from '../../shared/base/bus-error.js'
import { isObject } from '../../shared/base/collections.js'
import { serviceAddress } from '../../shared/contract/address.js'
import { noSuchMethod } from '../../shared/contract/describe.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import type { Peer, PlainService } from '../../shared/peer/api.js'
import type { CallContext } from '../../shared/rpc/incoming/call-context.js'
import type { Host } from '../host/host.js'
import { hostOf } from '../host/host-of.js'

// biome-ignore lint/suspicious/noExplicitAny: it is the type that `ipcMain.handle` gives its arguments
export type IpcHandler = (event: IpcMainInvokeEvent, ...args: any[]) => unknown

function eventFor(host: Host, peer: PeerInfo, name: string): IpcMainInvokeEvent {
  const sender = host.webContentsOf(peer)
  const frame = host.windows.of(peer)?.frameOf(peer)
  const event: IpcMainInvokeEvent = {
    type: 'frame',
    processId: frame?.processId ?? -1,
    frameId: frame?.routingId ?? -1,
    defaultPrevented: false,
    preventDefault(): void {
      Object.assign(event, { defaultPrevented: true })
    },
    get sender(): WebContents {
      if (sender) return sender
      throw new BusError('NO_WINDOW', `${name} reads event.sender, and its caller ${quote(peer.name)} is no page.`)
    },
    // As in Electron, null once the caller's document has gone, so that a late check can't pass on its successor.
    get senderFrame(): WebFrameMain | null {
      return host.windows.of(peer)?.frameOf(peer) ?? null
    },
  }
  return event
}

/**
 * Serves functions that were written for `ipcMain.handle`, each as `namespace.key`. An array of params is their
 * arguments after `event`, and any other value is the only one.
 */
export function fromIpcHandlers(namespace: string, handlers: Readonly<Record<string, IpcHandler>>): PlainService {
  serviceAddress(namespace)
  if (!isObject(handlers) || handlers instanceof Map) {
    throw badParams('fromIpcHandlers takes a namespace and an object, like { getUser: (event, id) => … }.')
  }
  const byName = new Map(Object.entries(handlers))
  for (const [name, handler] of byName) {
    if (typeof handler !== 'function') throw badParams(`The handler ${quote(name)} of ${namespace} is no function.`)
  }
  return {
    namespace,
    handle(method, params, call) {
      const handler = byName.get(method)
      if (!handler) throw noSuchMethod(namespace, method, [])
      const event = eventFor(hostOf((call as CallContext).servedBy as Peer), call.peer, `${namespace}.${method}`)
      if (Array.isArray(params)) return handler.call(handlers, event, ...params)
      return params === undefined ? handler.call(handlers, event) : handler.call(handlers, event, params)
    },
  }
}
