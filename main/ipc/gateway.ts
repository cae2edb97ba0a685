import { type IpcMainEvent, type IpcMainInvokeEvent, ipcMain, type WebFrameMain } from 'electron'
import { isThenable } from '../../shared/base/async.js'
import { BusError, quote } from '../../shared/base/bus-error.js'
import {
  CAPTURED_INVOKE,
  CAPTURED_POST,
  CAPTURED_SEND,
  CAPTURED_SYNC,
  type CapturedMessage,
  type InvokeReply,
  isOwnChannel,
  type Refusal,
  type Stamper,
} from '../../shared/peer/page/captured.js'
import type { Link } from '../../shared/protocol/link.js'
import type { Documents, PageDocument } from './documents.js'
import type { ChannelMessage } from './electron-dispatch.js'

/** One host's side of the captured channels. */
export interface ChannelHost {
  owns(document: PageDocument): boolean
  /** Why the message may not be delivered, if it may not. */
  refusalOf(document: PageDocument, message: ChannelMessage): BusError | undefined
  logRefusal(document: PageDocument | undefined, text: string): void
  /** Gives what the handler of an `invoke` does, or throws it. */
  deliver(document: PageDocument, message: ChannelMessage): unknown
  /** Runs `send`, which pushes a message to the document. */
  push(document: PageDocument, channel: string, args: unknown[], send: () => void): void
}

const NOT_CAPTURED = 'The preload uses the ipcRenderer of portbus/preload. Call captureIpc(host) in the main process.'
const NOT_ATTACHED =
  "This window is not attached to the bus. Call host.attach(window, { call: ['ipc.*'] }) in the main process. " +
  'A popup, a webview and a view each need their own.'

function refusalFrom({ code, message }: BusError): Refusal {
  return { portbusRefusal: code, message }
}

/** Takes captured messages off Electron's IPC, in their order, and puts main's pushes on it. One for the process. */
export class IpcGateway {
  /** The newest first. One that has stopped stays, for the last messages of its windows. */
  hosts: ChannelHost[] = []
  private readonly wrapped = new WeakSet<WebFrameMain>()

  constructor(
    private readonly documents: Documents,
    listen: (channel: string, listener: (event: IpcMainEvent, ...args: never[]) => void) => void,
  ) {
    listen(CAPTURED_SEND, (event, ...message: unknown[]) => this.inTurn('send', event, message, this.onSend))
    listen(CAPTURED_SYNC, (event, ...message: unknown[]) => this.inTurn('sendSync', event, message, this.onSend))
    listen(CAPTURED_POST, (event, message: unknown) => this.inTurn('postMessage', event, message, this.onSend))
    ipcMain.handle(CAPTURED_INVOKE, (event, ...message) => this.onInvoke(event, message))
  }

  greet(event: IpcMainEvent, hello: unknown, link: Link | undefined): void {
    const document = this.documents.greet(event, hello, link)
    if (document && this.hosts.length > 0) this.wrapPushes(document.frame)
  }

  private readonly onSend = (document: PageDocument | undefined, message: ChannelMessage): void => {
    const admitted = this.admit(document, message)
    if (!(admitted instanceof Error)) return void admitted.deliver(document as PageDocument, message)
    const event = message.event as IpcMainEvent
    if (message.kind === 'sendSync') event.returnValue = refusalFrom(admitted)
    if (message.kind === 'postMessage') for (const port of event.ports) port.close()
  }

  private onInvoke(event: IpcMainInvokeEvent, given: unknown): Promise<InvokeReply> {
    return new Promise((reply) => {
      this.inTurn('invoke', event, given, (document, message) => {
        const stamper = document?.order.stamper
        const admitted = this.admit(document, message)
        if (admitted instanceof Error) return reply([undefined, refusalFrom(admitted), stamper])
        const fail = (error: unknown): void => {
          console.error(`Error occurred in handler for '${message.channel}':`, error)
          reply([undefined, String(error), stamper])
        }
        try {
          const result = admitted.deliver(document as PageDocument, message)
          if (isThenable(result)) Promise.resolve(result).then((value) => reply([value, undefined, stamper]), fail)
          else reply([result, undefined, stamper])
        } catch (error) {
          fail(error)
        }
      })
    })
  }

  private inTurn(
    kind: ChannelMessage['kind'],
    event: ChannelMessage['event'],
    given: unknown,
    handle: (document: PageDocument | undefined, message: ChannelMessage) => void,
  ): void {
    const parts = (Array.isArray(given) ? given : []) as CapturedMessage
    const channel = parts[1]
    const last = parts.at(-1)
    const stamp = typeof last === 'number' || Array.isArray(last) ? last : (last as Stamper | undefined)?.stamp
    const message = { kind, event, channel: typeof channel === 'string' ? channel : '', args: parts.slice(2, -1) }
    const isStamped = typeof stamp === 'number' || Array.isArray(stamp)
    const document = isStamped ? this.documents.get(event.sender, parts[0]) : undefined
    if (!document) return handle(undefined, message)
    // The page may have loaded before `captureIpc` was called.
    if (this.hosts.length > 0) this.wrapPushes(document.frame)
    document.order.receive(stamp as Stamper['stamp'], () => channel !== null && handle(document, message))
  }

  private admit(document: PageDocument | undefined, message: ChannelMessage): ChannelHost | BusError {
    const host = document && this.hosts.find((each) => each.owns(document))
    let refusal: BusError | undefined
    if (this.hosts.length === 0) refusal = new BusError('FORBIDDEN', NOT_CAPTURED)
    else if (!document) refusal = new BusError('FORBIDDEN', 'The page left before the host could tell whose it is.')
    else if (!host) refusal = new BusError('FORBIDDEN', NOT_ATTACHED)
    else refusal = host.refusalOf(document, message)
    if (!refusal) return host as ChannelHost
    // A frame's first, empty document is thrown away, so the app has nothing to fix.
    if (refusal.code === 'CANCELLED') return refusal
    const text = `ipcRenderer.${message.kind}(${quote(message.channel)}) was refused: ${refusal.message}`
    const logger = host ?? this.hosts[0]
    if (logger) logger.logRefusal(document, text)
    else console.error(`portbus: ${text}`)
    return refusal
  }

  /** `webContents.send`, `sendToFrame`, `postMessage` and `event.reply` all end in these two methods of a frame. */
  private wrapPushes(frame: WebFrameMain): void {
    if (this.wrapped.has(frame)) return
    this.wrapped.add(frame)
    const send = frame.send.bind(frame)
    const post = frame.postMessage.bind(frame)
    const push = (channel: string, args: unknown[], wrapped: (document: PageDocument) => void): boolean => {
      const document = this.documents.latestIn(frame)
      if (typeof channel !== 'string' || isOwnChannel(channel) || !document?.isPresent) return false
      const host = this.hosts.find((each) => each.owns(document))
      host?.push(document, channel, args, () => wrapped(document))
      return host !== undefined
    }
    frame.send = (channel, ...args): void => {
      if (!push(channel, args, ({ id, order }) => send(CAPTURED_SEND, id, channel, ...args, order.stamper)))
        send(channel, ...args)
    }
    frame.postMessage = (...given): void => {
      const [channel, message, ...transfer] = given
      const wrapped = ({ id, order }: PageDocument): void =>
        order.sendOrFill(
          (stamper) => post(CAPTURED_POST, [id, channel, message, stamper], ...transfer),
          (stamper) => send(CAPTURED_SEND, id, null, stamper),
        )
      if (given.length < 2 || !push(channel, [message], wrapped)) post(...given)
    }
  }
}
