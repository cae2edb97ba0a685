import { type IpcMainEvent, ipcMain, type MessagePortMain, type WebContents } from 'electron'
import { BusError } from '../../shared/base/bus-error.js'
import { FIRST_PAINT, HELLO, PICKED, PROBE } from '../../shared/peer/page/handshake.js'
import { CLOSE } from '../../shared/protocol/frames.js'
import type { Link } from '../../shared/protocol/link.js'
import type { ReadFirstPaint } from '../../shared/rpc/live/first-paint.js'
import { Documents, type PageDocument } from '../ipc/documents.js'
import { IpcGateway } from '../ipc/gateway.js'
import { stopOnQuit, stopOnSessionEnd } from '../lifecycle/quit.js'
import { LoadedUrls } from './loaded-urls.js'

/** Lets a page in on its port, or throws why not. */
export type AcceptPage = (event: IpcMainEvent, hello: unknown, port: MessagePortMain) => Link

/** Gives a document a `firstPaint` state's tagged JSON, if it may have that. */
export type AnswerFirstPaint = (document: PageDocument, ...asked: Parameters<ReadFirstPaint>) => string | undefined

interface Switchboard {
  readonly firstPaints: WeakMap<WebContents, AnswerFirstPaint>
  readonly acceptors: WeakMap<WebContents, AcceptPage>
  readonly loadedUrls: LoadedUrls
  readonly ipc: IpcGateway
  /** The hosts that haven't stopped. */
  readonly hosts: Set<{ stop(): Promise<void> }>
}

const KEY = Symbol.for('portbus.switchboard')

function refusalFor({ hosts }: Switchboard): BusError {
  if (hosts.size === 0) return new BusError('PEER_GONE', 'The host has stopped.')
  const fix = 'Call host.attach(window, grant) in the main process. A popup, a webview and a view each need their own.'
  return new BusError('FORBIDDEN', `This window is not attached to the bus. ${fix}`)
}

function answer(board: Switchboard, event: IpcMainEvent, hello: unknown): void {
  const [port, ...others] = event.ports
  for (const other of others) other.close()
  if (!port) return board.ipc.greet(event, hello, undefined)
  let link: Link | undefined
  try {
    const accept = board.acceptors.get(event.sender)
    if (!accept) throw refusalFor(board)
    link = accept(event, hello, port)
  } catch (error) {
    const { code = 'INTERNAL_ERROR', message } = error as BusError
    port.postMessage([[CLOSE, code, message]])
    port.close()
  }
  board.ipc.greet(event, hello, link)
}

/** Gives a function that listens on `ipcMain`, in a way that outlasts the app's `removeAllListeners()`. */
function lastingListeners(): ConstructorParameters<typeof IpcGateway>[1] {
  const own = new Map<string, Parameters<typeof ipcMain.on>[1]>()
  const removeAll = ipcMain.removeAllListeners.bind(ipcMain)
  ipcMain.removeAllListeners = (...channel): typeof ipcMain => {
    removeAll(...channel)
    for (const [name, listener] of own) if (ipcMain.listenerCount(name) === 0) ipcMain.on(name, listener)
    return ipcMain
  }
  return (channel, listener) => {
    own.set(channel, listener as never)
    ipcMain.on(channel, listener as never)
  }
}

/** One for the process, however many hosts and copies of the library there are, since `ipcMain` is one. */
export function switchboard(): Switchboard {
  const holder = globalThis as { [KEY]?: Switchboard }
  if (holder[KEY]) return holder[KEY]
  const listen = lastingListeners()
  const loadedUrls = new LoadedUrls()
  const documents = new Documents(loadedUrls)
  const ipc = new IpcGateway(documents, listen)
  const board: Switchboard = { acceptors: new WeakMap(), firstPaints: new WeakMap(), loadedUrls, ipc, hosts: new Set() }
  holder[KEY] = board
  ipcMain.handle(PROBE, () => true)
  listen(HELLO, (event, hello) => answer(board, event, hello))
  // An attached window has heard it by now. The page waits for this answer, attached or not.
  listen(PICKED, (event) => {
    event.returnValue = null
  })
  listen(FIRST_PAINT, (event, id, address, member, target) => {
    const document = documents.get(event.sender, String(id))
    const isNamed = typeof address === 'string' && typeof member === 'string'
    const answerer = board.firstPaints.get(event.sender)
    const isSender = document !== undefined && document.frame === event.senderFrame
    event.returnValue =
      (isSender && isNamed && answerer?.(document, address, member, typeof target === 'string' ? target : undefined)) ||
      null
  })
  stopOnQuit(board.hosts)
  stopOnSessionEnd(board.hosts)
  return board
}
