import { ipcRenderer as electronIpc, type IpcRenderer } from 'electron'
import { BusError } from '../shared/base/bus-error.js'
import { processKind } from '../shared/base/process-kind.js'
import {
  CAPTURED_INVOKE,
  CAPTURED_POST,
  CAPTURED_SEND,
  CAPTURED_SYNC,
  type InvokeReply,
  type Refusal,
} from '../shared/peer/page/captured.js'
import { connect } from './connect.js'
import { type PreloadDocument, preloadDocument } from './document.js'
import { isUnloading } from './page/window-peer.js'

type Listener = Parameters<IpcRenderer['on']>[1]

const NO_HOST = 'No Portbus host is running. Call createHost() and captureIpc(host) in the main process.'

let opened: PreloadDocument | undefined

/** A connection gives the document a place in traces and in the inspector. One that is leaving has no use for it. */
function open(): PreloadDocument {
  if (opened) return opened
  opened = preloadDocument()
  opened.pushListeners.push((channel, event, args) => {
    if (ipcRenderer.listenerCount(channel) > 0) ipcRenderer.emit(channel, { ...event, sender: ipcRenderer }, ...args)
  })
  if (!opened.hasDialled && !isUnloading()) connect()
  return opened
}

/** The code is in the message too, since nothing else of an error crosses contextBridge. */
function refusalError(prefix: string, { portbusRefusal: code, message }: Refusal): BusError {
  return new BusError(code, `${prefix}: ${code}: ${message}`)
}

function invokePrefix(channel: string): string {
  return `Error invoking remote method '${channel}'`
}

/** For what Electron itself rejects with: a value that can't be cloned, or a reply that was never sent. */
function reword(error: Error, channel: string): Error {
  const prefix = invokePrefix(CAPTURED_INVOKE)
  if (!error?.message?.startsWith(prefix)) return error
  if (error.message.endsWith(`No handler registered for '${CAPTURED_INVOKE}'`))
    return refusalError(invokePrefix(channel), { portbusRefusal: 'PEER_GONE', message: NO_HOST })
  return new Error(invokePrefix(channel) + error.message.slice(prefix.length))
}

function invoke(channel: string, args: unknown[]): Promise<unknown> {
  const { id, order } = open()
  return new Promise((resolve, reject) => {
    const onReply = ([result, failure, stamper]: InvokeReply): void => {
      const settle = (): void => {
        if (failure === undefined) resolve(result)
        else if (typeof failure === 'string') reject(new Error(`${invokePrefix(channel)}: ${failure}`))
        else reject(refusalError(invokePrefix(channel), failure))
      }
      if (stamper) order.receive(stamper.stamp, settle)
      else settle()
    }
    electronIpc
      .invoke(CAPTURED_INVOKE, id, channel, ...args, order.stamper)
      .then(onReply, (error) => reject(reword(error, channel)))
  })
}

function createIpcRenderer(): IpcRenderer {
  // Electron's class is an emitter with no other state, and a sandboxed preload may have no other emitter. As there, the
  // methods are on the prototype, so exposing the object itself gives a page nothing. A channel that is no string is
  // left to Electron, which refuses it in its own words.
  class CapturedIpcRenderer extends ((electronIpc?.constructor ?? Object) as new () => IpcRenderer) {
    override send(channel: string, ...args: unknown[]): void {
      if (typeof channel !== 'string') return electronIpc.send(channel)
      const { id, order, hasHost } = open()
      if (!hasHost) console.error(`portbus: A message on '${channel}' was not delivered. ${NO_HOST}`)
      // A bare stamp is cheaper to carry than its getter, and this is the cheapest kind of message.
      const { stamp } = order.stamper
      try {
        electronIpc.send(CAPTURED_SEND, id, channel, ...args, stamp)
      } catch (error) {
        electronIpc.send(CAPTURED_SEND, id, null, stamp)
        throw error
      }
    }

    override invoke(channel: string, ...args: unknown[]): Promise<unknown> {
      return typeof channel === 'string' ? invoke(channel, args) : electronIpc.invoke(channel)
    }

    override sendSync(channel: string, ...args: unknown[]): unknown {
      if (typeof channel !== 'string') return electronIpc.sendSync(channel)
      const { id, order, hasHost } = open()
      const prefix = `Error sending '${channel}'`
      if (!hasHost) throw refusalError(prefix, { portbusRefusal: 'PEER_GONE', message: NO_HOST })
      order.flush()
      const reply = electronIpc.sendSync(CAPTURED_SYNC, id, channel, ...args, order.stamper)
      if (typeof reply?.portbusRefusal === 'string') throw refusalError(prefix, reply)
      return reply
    }

    override postMessage(channel: string, message: unknown, transfer?: MessagePort[]): void {
      if (typeof channel !== 'string') return electronIpc.postMessage(channel, message, transfer)
      const { id, order } = open()
      order.sendOrFill(
        (stamper) => electronIpc.postMessage(CAPTURED_POST, [id, channel, message, stamper], transfer),
        (stamper) => electronIpc.send(CAPTURED_SEND, id, null, stamper),
      )
    }

    override on(channel: string, listener: Listener): this {
      open()
      return super.on(channel, listener)
    }

    override addListener(channel: string, listener: Listener): this {
      return this.on(channel, listener)
    }

    override prependListener(channel: string, listener: Listener): this {
      open()
      return super.prependListener(channel, listener)
    }
  }
  // A page's first message may be its last words, and by then its frame shows the next page.
  if (processKind() === 'renderer') preloadDocument().sayHello()
  return new CapturedIpcRenderer()
}

/** Takes the place of Electron's, in an app whose main process calls `captureIpc`. */
export const ipcRenderer: IpcRenderer = /* @__PURE__ */ createIpcRenderer()
