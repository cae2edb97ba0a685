import { type IpcMain, type IpcMainEvent, type IpcMainInvokeEvent, ipcMain } from 'electron'
import { BusError } from '../../shared/base/bus-error.js'
import type { PageDocument } from './documents.js'

/** One use of `ipcRenderer`, with the event that Electron made for it. */
export interface ChannelMessage {
  readonly kind: 'send' | 'sendSync' | 'invoke' | 'postMessage'
  readonly event: IpcMainEvent | IpcMainInvokeEvent
  readonly channel: string
  readonly args: unknown[]
}

type InvokeHandler = (event: ChannelMessage['event'], ...args: unknown[]) => unknown

/** Electron has no public way to run what `handle` was given. */
function handlersOf(ipc: IpcMain): Map<string, InvokeHandler> {
  return (ipc as unknown as { _invokeHandlers: Map<string, InvokeHandler> })._invokeHandlers
}

export function checkElectron(): void {
  if (handlersOf(ipcMain) instanceof Map) return
  const problem = `captureIpc can't find the handlers of ipcMain in Electron ${process.versions.electron}.`
  throw new BusError('INTERNAL_ERROR', `${problem} Update Portbus.`)
}

/** Hands a message to the listeners or the handler that Electron would: the frame's, then the window's, then ipcMain's. */
export function dispatch({ frame, contents }: PageDocument, { kind, event, channel, args }: ChannelMessage): unknown {
  const targets = [frame.ipc, contents.ipc, ipcMain]
  if (kind === 'invoke') {
    for (const target of targets) {
      const handler = handlersOf(target).get(channel)
      if (handler) return handler(event, ...args)
    }
    throw new Error(`No handler registered for '${channel}'`)
  }
  let isHeard = false
  const overall = kind === 'send' ? 'ipc-message' : 'ipc-message-sync'
  if (kind !== 'postMessage' && contents.listenerCount(overall) > 0)
    isHeard = contents.emit(overall, event, channel, ...args)
  for (const target of targets) if (target.listenerCount(channel) > 0) isHeard = target.emit(channel, event, ...args)
  if (kind === 'sendSync' && !isHeard)
    console.warn(`ipcRenderer.sendSync() was called with '${channel}', which has no listeners.`)
  return undefined
}
