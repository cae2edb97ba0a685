import { type IpcRendererEvent, ipcRenderer } from 'electron'
import { CAPTURED_POST, CAPTURED_SEND, type CapturedMessage, type Stamper } from '../shared/peer/page/captured.js'
import { FIRST_PAINT, HELLO, type Hello, PROBE, WAKE } from '../shared/peer/page/handshake.js'
import { PROTOCOL_VERSION } from '../shared/protocol/frames.js'
import { IPC_ROUTE, type RouteEnd, RouteOrder } from '../shared/protocol/route-order.js'
import type { ReadFirstPaint } from '../shared/rpc/live/first-paint.js'
import type { Dialled } from './page/preload-api.js'

/** Read before the page's scripts run, since `pushState` changes it. */
const loadedUrl = globalThis.location?.href

type PushListener = (channel: string, event: IpcRendererEvent, args: unknown[]) => void

/** What the page's peer, the preload's and the drop-in `ipcRenderer` share: an identity, and one order with main. */
export class PreloadDocument {
  /** Short, since each captured message carries it. */
  readonly id = crypto.getRandomValues(new BigUint64Array(1))[0]?.toString(36) as string
  readonly order = new RouteOrder((text) => console.warn(`portbus: ${text}`))
  /** They hear what main sends, after the listeners of Electron's own `ipcRenderer`. */
  readonly pushListeners: PushListener[] = []
  hasHost = true
  private lastRoute = 0
  private readonly wakeListeners: (() => void)[] = []
  private readonly emit = ipcRenderer.emit.bind(ipcRenderer)

  constructor() {
    // Electron hands every message to `emit`. A listener would be lost to the app's `removeAllListeners()`.
    ipcRenderer.emit = (channel: string, ...given: unknown[]): boolean => {
      const [event, ...args] = given as [IpcRendererEvent, ...unknown[]]
      if (event?.sender !== ipcRenderer) return this.emit(channel, ...given)
      if (channel === WAKE) for (const listener of this.wakeListeners) listener()
      else if (channel === CAPTURED_SEND) this.unwrap(event, args as CapturedMessage)
      else if (channel === CAPTURED_POST) this.unwrap(event, args[0] as CapturedMessage)
      else return this.deliver(channel, event, args)
      return true
    }
  }

  get hasDialled(): boolean {
    return this.lastRoute > 0
  }

  dial(end: RouteEnd): Dialled & { readonly port: MessagePort } {
    const { port1, port2 } = new MessageChannel()
    const route = ++this.lastRoute
    this.sayHello(route, [port2])
    // A port that nobody listens for stays open, whereas an `invoke` fails at once.
    const probed = ipcRenderer.invoke(PROBE).catch(() => false)
    const answered = probed.then((answer) => (this.hasHost = answer))
    return { port: port1, answered, route: this.order.add(route, end) }
  }

  /** Only a page that reads such a value waits for main. */
  readonly firstPaint: ReadFirstPaint = (address, member, target) => {
    const asked = [address, member, target].map((part) => (part === undefined ? part : String(part)))
    return (this.hasHost && ipcRenderer.sendSync(FIRST_PAINT, this.id, ...asked)) || undefined
  }

  /** Without a port, it only tells main who this document is, while main can still see that for itself. */
  sayHello(route = IPC_ROUTE, ports: MessagePort[] = []): void {
    const hello: Hello = { version: PROTOCOL_VERSION, origin: window.origin, url: loadedUrl, document: this.id, route }
    ipcRenderer.postMessage(HELLO, hello, ports)
  }

  onWake(listener: () => void): void {
    this.wakeListeners.push(listener)
  }

  private unwrap(event: IpcRendererEvent, [id, channel, ...args]: CapturedMessage): void {
    const { stamp } = args.pop() as Stamper
    const deliver = (): void => void (channel !== null && this.deliver(channel, event, args))
    // One that was sent as this document replaced the last is delivered too, as Electron would.
    if (id === this.id) this.order.receive(stamp, deliver)
    else deliver()
  }

  private deliver(channel: string, event: IpcRendererEvent, args: unknown[]): boolean {
    // An emitter throws an 'error' that nobody hears, and the drop-in's listeners count too.
    const isLeftToDropIn = channel === 'error' && this.pushListeners.length > 0 && !ipcRenderer.listenerCount(channel)
    const wasHeard = !isLeftToDropIn && this.emit(channel, event, ...args)
    for (const listener of this.pushListeners) listener(channel, event, args)
    return wasHeard
  }
}

const KEY = Symbol.for('portbus.document')

/** One for the document, however many preloads it has. */
export function preloadDocument(): PreloadDocument {
  const holder = ipcRenderer as { [KEY]?: PreloadDocument }
  holder[KEY] ??= new PreloadDocument()
  return holder[KEY]
}
