import { deliverSoon } from '../shared/base/scheduling.js'
import type { Port, PortMessage } from '../shared/protocol/port.js'
import { pack } from '../shared/values/pack.js'

type Listener = (event: PortMessage) => void

/** A message on its way. Without one it is the close, which comes after what was sent before it. */
interface Parcel {
  readonly message: PortMessage | undefined
  hasArrived: boolean
  timer?: ReturnType<typeof setTimeout>
}

/** Under jsdom or Jest, `structuredClone` is missing, or makes objects or bytes of another realm. */
function copyOf(message: unknown): unknown {
  if (globalThis.structuredClone?.(new Uint8Array()) instanceof Uint8Array) return structuredClone(message)
  return (pack([message]) as [[unknown], number])[0][0]
}

/** One end of a channel. Unless it is slowed, it delivers by microtask, so fake timers don't hold it up. */
class MemoryPort implements Port {
  other!: MemoryPort
  private readonly listeners = new Map<string, Listener>()
  private readonly inbox: Parcel[] = []
  private isStarted = false
  private isClosed = false

  constructor(
    private readonly network: Network,
    readonly between: readonly string[],
  ) {}

  on(type: string, listener: Listener): void {
    this.listeners.set(type, listener)
  }

  postMessage(message: unknown, transfer: Port[] = []): void {
    if (this.isClosed) for (const port of transfer) port.close()
    else this.other.accept({ data: copyOf(message), ports: transfer })
  }

  start(): void {
    this.isStarted = true
    for (const _ of this.inbox) deliverSoon(this.deliver)
  }

  close(): void {
    if (this.isClosed) return
    this.isClosed = true
    this.network.delayed.delete(this)
    for (const { message, timer } of this.inbox.splice(0)) {
      clearTimeout(timer)
      for (const port of message?.ports ?? []) port.close()
    }
    this.other.accept(undefined)
  }

  /** The latency has changed, so what is on its way sets out again. */
  retime(): void {
    for (const parcel of [...this.inbox]) if (!parcel.hasArrived) this.dispatch(parcel)
  }

  private accept(message: PortMessage | undefined): void {
    if (this.isClosed) return void message?.ports.forEach((port) => void port.close())
    const parcel = { message, hasArrived: false }
    this.inbox.push(parcel)
    this.dispatch(parcel)
  }

  private dispatch(parcel: Parcel): void {
    const latencyMs = this.network.latencyOf(this.between)
    // The end of a frozen process is heard at once, and takes what it never sent with it.
    const cutsThrough = latencyMs === Infinity && !parcel.message
    if (cutsThrough) this.dropUnsent()
    const arrive = (): void => {
      parcel.hasArrived = true
      if (this.isStarted) deliverSoon(this.deliver)
    }
    clearTimeout(parcel.timer)
    if (latencyMs === 0 || cutsThrough) return arrive()
    this.network.delayed.add(this)
    if (latencyMs !== Infinity) parcel.timer = setTimeout(arrive, latencyMs)
  }

  private dropUnsent(): void {
    for (const parcel of this.inbox.splice(0)) {
      if (parcel.hasArrived || !parcel.message) this.inbox.push(parcel)
      else for (const port of parcel.message.ports) port.close()
    }
  }

  /** One message for each microtask, as a real port gives one for each task. */
  private readonly deliver = (): void => {
    if (!this.inbox[0]?.hasArrived) return
    const { message } = this.inbox.shift() as Parcel
    if (this.inbox.length === 0) this.network.delayed.delete(this)
    this.listeners.get(message ? 'message' : 'close')?.(message as PortMessage)
  }
}

/** The channels of one test host. A peer's latency goes by its name, so it holds across reloads and restarts. */
export class Network {
  readonly delayed = new Set<MemoryPort>()
  private readonly latencies = new Map<string, number>()

  readonly createChannel = (...between: string[]): [Port, Port] => {
    const [one, other] = [new MemoryPort(this, between), new MemoryPort(this, between)]
    one.other = other
    other.other = one
    return [one, other]
  }

  latencyOf(between: readonly string[]): number {
    return between.reduce((sum, name) => sum + (this.latencies.get(name) ?? 0), 0)
  }

  clear(): void {
    for (const name of this.latencies.keys()) this.setLatency(name, 0)
  }

  setLatency(name: string, ms: number): void {
    this.latencies.set(name, ms)
    for (const port of [...this.delayed]) if (port.between.includes(name)) port.retime()
  }
}
