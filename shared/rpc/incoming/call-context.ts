import { BusError } from '../../base/bus-error.js'
import { type Address, isService } from '../../contract/address.js'
import type { Errors } from '../../contract/contract.js'
import type { PeerInfo } from '../../contract/peer-info.js'
import type { Call } from '../../contract/types.js'
import { KIND_NAMES, type Kind } from '../../protocol/frames.js'

/** What an interceptor sees. It is the object that the handler gets as `call`. */
export interface InterceptedCall<Context = unknown> extends Call<Errors, unknown, Context> {
  /** 'namespace.method', or 'host:port' for a packet. */
  readonly name: string
  /** A service's namespace, or a packet's host. */
  readonly namespace: string
  /** The member's name, or a packet's verb. */
  readonly method: string
  readonly kind: (typeof KIND_NAMES)[number]
  /** As they arrived, before validation. */
  readonly params: unknown
  // biome-ignore lint/suspicious/noExplicitAny: the author says what a member's `meta` is
  readonly meta: any
}

/** `next` resolves to the result. For a stream it resolves at the end, and for a subscription once it is accepted. */
export type Interceptor<Context = unknown> = (call: InterceptedCall<Context>, next: () => Promise<unknown>) => unknown

/** The request that a `CallContext` shows to its handler. */
interface CallSource {
  readonly link: { readonly remote: PeerInfo }
  readonly kind: Kind
  readonly address: Address
  readonly namespace: string
  readonly method: string
  readonly params: unknown
  readonly context: unknown
  readonly meta: unknown
  readonly use: Call['use']
  readonly signal: AbortSignal
  remainingMs(): number
  progress(value: unknown): void
}

/** A handler's `call`. Its functions are getters, so that they work unbound and cost nothing unless used. */
export class CallContext implements InterceptedCall {
  readonly #request: CallSource
  /** Set for a channel. */
  declare incoming?: AsyncIterableIterator<unknown>
  /** Set where the contract has a schema for progress. */
  declare checkProgress?: (progress: unknown, send: (checked: unknown) => void) => void
  /** Set for a service without a contract, which has no set-up to tell it what peer it runs in. */
  declare servedBy?: object

  constructor(request: CallSource) {
    this.#request = request
  }

  get peer(): PeerInfo {
    return this.#request.link.remote
  }

  get context(): unknown {
    return this.#request.context
  }

  get meta(): unknown {
    return this.#request.meta
  }

  get use(): Call['use'] {
    return this.#request.use
  }

  get signal(): AbortSignal {
    return this.#request.signal
  }

  get namespace(): string {
    return this.#request.namespace
  }

  get name(): string {
    return isService(this.#request.address) ? `${this.namespace}.${this.method}` : this.#request.address
  }

  get method(): string {
    return this.#request.method
  }

  get kind(): InterceptedCall['kind'] {
    return KIND_NAMES[this.#request.kind]
  }

  get params(): unknown {
    return this.#request.params
  }

  get remainingMs(): () => number {
    return () => this.#request.remainingMs()
  }

  get progress(): (progress: unknown) => void {
    const send = (progress: unknown): void => this.#request.progress(progress)
    return (progress) => (this.checkProgress ? this.checkProgress(progress, send) : send(progress))
  }

  get fail(): (code: string, data?: unknown, message?: string) => never {
    return (code, data, message) => {
      throw new BusError(code, message ?? `${this.name} failed with ${code}.`, { data })
    }
  }
}
