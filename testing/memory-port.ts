import type { Port, PortMessage } from '../shared/link/port.js'
import { soon } from '../shared/support/async.js'

type Listener = (event: PortMessage) => void

/** One end of a channel. It copies as a real port does, and delivers by microtask, so fake timers don't hold it up. */
class MemoryPort implements Port {
  other!: MemoryPort
  private readonly listeners = new Map<string, Listener>()
  /** `undefined` stands for the close, which comes after what was sent before it. */
  private readonly inbox: (PortMessage | undefined)[] = []
  private isStarted = false
  private isClosed = false

  on(type: string, listener: Listener): void {
    this.listeners.set(type, listener)
  }

  postMessage(message: unknown, transfer: Port[] = []): void {
    if (this.isClosed) for (const port of transfer) port.close()
    else this.other.accept({ data: structuredClone(message), ports: transfer })
  }

  start(): void {
    this.isStarted = true
    for (const _ of this.inbox) soon(this.deliver)
  }

  close(): void {
    if (this.isClosed) return
    this.isClosed = true
    for (const unread of this.inbox.splice(0)) for (const port of unread?.ports ?? []) port.close()
    this.other.accept(undefined)
  }

  private accept(message: PortMessage | undefined): void {
    if (this.isClosed) for (const port of message?.ports ?? []) port.close()
    else if (this.inbox.push(message) && this.isStarted) soon(this.deliver)
  }

  private readonly deliver = (): void => {
    if (this.inbox.length === 0) return
    const message = this.inbox.shift()
    this.listeners.get(message ? 'message' : 'close')?.(message as PortMessage)
  }
}

export function createMemoryChannel(): [Port, Port] {
  const [one, other] = [new MemoryPort(), new MemoryPort()]
  one.other = other
  other.other = one
  return [one, other]
}
