import { BusError } from '../../base/bus-error.js'
import { isService, splitAddress } from '../../contract/address.js'
import type { Call } from '../../contract/types.js'
import type { Peer } from '../../peer/peer.js'
import { KIND_NAMES } from '../../protocol/frames.js'
import type { PeerInfo } from '../../protocol/identity.js'
import type { IncomingRequest } from './request.js'

/** What an interceptor sees. It is the object that the handler gets as `call`. */
export interface InterceptedCall extends Call {
  /** 'namespace.method', or 'host:port' for a packet. */
  readonly name: string
  /** A service's namespace, or a packet's host. */
  readonly namespace: string
  /** The member's name, or a packet's verb. */
  readonly method: string
  readonly kind: (typeof KIND_NAMES)[number]
  /** As they arrived, before validation. */
  readonly params: unknown
}

/** `next` resolves to the result. For a stream it resolves at the end, and for a subscription once it is accepted. */
export type Interceptor = (call: InterceptedCall, next: () => Promise<unknown>) => unknown

/** Its functions are getters, so that they work unbound and cost nothing unless used. */
export class CallContext implements InterceptedCall {
  readonly #served: IncomingRequest
  /** Set for a channel. */
  declare incoming?: AsyncIterableIterator<unknown>
  /** Set where the contract has a schema for progress. */
  declare checkProgress?: (progress: unknown, send: (checked: unknown) => void) => void

  constructor(served: IncomingRequest) {
    this.#served = served
  }

  get peer(): PeerInfo {
    return this.#served.link.remote
  }

  /** The peer that serves the call, for a service that has no set-up to tell it. */
  get servedBy(): Peer {
    return this.#served.core.peer
  }

  get signal(): AbortSignal {
    return this.#served.signal
  }

  get namespace(): string {
    const { core, address } = this.#served
    return core.server.bindings.get(address)?.name ?? splitAddress(address)[0]
  }

  get name(): string {
    return isService(this.#served.address) ? `${this.namespace}.${this.method}` : this.#served.address
  }

  get method(): string {
    return this.#served.method
  }

  get kind(): InterceptedCall['kind'] {
    return KIND_NAMES[this.#served.kind]
  }

  get params(): unknown {
    return this.#served.params
  }

  get remainingMs(): () => number {
    return () => Math.max(0, this.#served.dueAt - this.#served.core.clock.now())
  }

  get progress(): (progress: unknown) => void {
    const send = (progress: unknown): void => this.#served.progress(progress)
    return (progress) => (this.checkProgress ? this.checkProgress(progress, send) : send(progress))
  }

  get fail(): (code: string, data?: unknown, message?: string) => never {
    return (code, data, message) => {
      throw new BusError(code, message ?? `${this.name} failed with ${code}.`, { data })
    }
  }
}
