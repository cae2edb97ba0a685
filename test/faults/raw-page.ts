import { deferred } from '../../shared/base/async.js'
import { HOST_CONTROL } from '../../shared/contract/address.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import { decodeBatch } from '../../shared/protocol/batch.js'
import { CALL, FAILURE, OPEN, PORT, READY, RESULT } from '../../shared/protocol/frames.js'
import { type Port, startPort } from '../../shared/protocol/port.js'
import { codeOf } from '../../shared/values/failure.js'
import { type Packed, pack } from '../../shared/values/pack.js'
import { unpack } from '../../shared/values/unpack.js'

export interface Outcome {
  /** An error's code, 'OK', or 'CLOSED' if the other end closed the link instead. */
  readonly code: string
  readonly value?: unknown
}

/** A port with none of the library's manners: it writes whatever it is told to. */
export class RawLink {
  readonly frames: unknown[][] = []
  readonly ports = new Map<unknown, Port>()
  private readonly end = deferred()
  private readonly waiting = new Map<unknown, (outcome: Outcome) => void>()
  private lastId = 1000

  constructor(readonly port: Port) {
    startPort(
      port,
      ({ data, ports }) => {
        for (const frame of decodeBatch(data) as unknown[][]) this.receive(frame, ports)
      },
      () => this.end.resolve(),
    )
  }

  write(...frames: unknown[]): void {
    this.port.postMessage(frames)
  }

  /** Its first answer. `value` goes as it is, so it must be packed, or pretend to be. */
  open(
    kind: number,
    address: string,
    method: string,
    value?: unknown,
    extra?: unknown,
  ): Promise<Outcome> & { id: number } {
    const id = ++this.lastId
    this.write([OPEN, id, kind, address, method, value, Infinity, extra])
    const answer = new Promise<Outcome>((resolve) => this.waiting.set(id, resolve))
    return Object.assign(Promise.race([answer, this.end.promise.then(() => ({ code: 'CLOSED' }))]), { id })
  }

  call(address: string, method: string, params?: unknown): Promise<Outcome> {
    return this.open(CALL, address, method, pack(params))
  }

  private receive(frame: unknown[], ports: readonly Port[]): void {
    const [type, id, packed] = frame
    this.frames.push(frame)
    if (type === PORT) this.ports.set(id, ports[0] as Port)
    if (type !== RESULT && type !== FAILURE && type !== READY) return
    const value = unpack(packed as Packed)
    this.waiting.get(id)?.({ code: type === FAILURE ? String(codeOf(value)) : 'OK', value })
    this.waiting.delete(id)
  }
}

/** A page that has taken its port for itself. */
export class RawPage {
  readonly host: RawLink
  private readonly links: RawLink[]

  constructor(port: Port) {
    this.host = new RawLink(port)
    this.links = [this.host]
  }

  ask(op: string, params?: unknown): Promise<Outcome> {
    return this.host.call(HOST_CONTROL, op, params)
  }

  /** The link whose port came with a `link` or an `adopt`. */
  take({ value }: Outcome): RawLink {
    const link = new RawLink(this.host.ports.get((value as { port: number }).port) as Port)
    this.links.push(link)
    return link
  }

  async workerId(): Promise<string> {
    const { peers } = (await this.ask('discover')).value as { peers: PeerInfo[] }
    return peers.find(({ kind }) => kind === 'utility')?.id as string
  }

  async linkToWorker(): Promise<RawLink> {
    return this.take(await this.ask('link', { peer: await this.workerId() }))
  }

  close(): void {
    for (const { port } of this.links) port.close()
  }
}
