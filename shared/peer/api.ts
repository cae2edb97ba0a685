import type { MaybePromise } from '../base/async.js'
import type { Log } from '../base/log.js'
import type { AnyContract } from '../contract/contract.js'
import type { Health } from '../contract/health.js'
import type { PeerInfo } from '../contract/peer-info.js'
import type {
  AuthorizeCall,
  Call,
  CallOptions,
  Client,
  ContextOf,
  Emitters,
  Handlers,
  JobsOptions,
  OwnedStates,
  StatesOptions,
  SubscribeOptions,
  Unsubscribe,
  UseOptions,
} from '../contract/types.js'
import type { Listener, OutgoingPacket, PacketHandler } from '../features/packets/packet.js'
import type { Publish, Subscribe } from '../features/topics/types.js'
import type { Discovery, DiscoveryNotice } from '../protocol/discovery.js'
import type { Dropped } from '../protocol/environment.js'
import type { InterceptedCall, Interceptor } from '../rpc/incoming/call-context.js'
import type { Unregister } from '../rpc/incoming/registry.js'

// A peer serves services, and a service's set-up is given its peer, so the two interfaces are declared together.

/** What a peer has open right now, as a caller and as a server. */
export interface Stats {
  readonly links: number
  /** Calls, sends and publishes that haven't settled. */
  readonly pending: number
  readonly streams: number
  readonly subscriptions: number
  /** Calls and streams that wait for a service, a link or a pool's slot. */
  readonly queued: number
}

export interface Abortable {
  readonly signal?: AbortSignal
}

/** One endpoint of the bus. It is the same in main, a page, a utility process and a Web Worker. */
export interface Peer {
  readonly log: Log
  readonly publish: Publish
  readonly subscribe: Subscribe
  /** Resolves once the host has let this peer in. Nothing needs to wait for it. */
  readonly ready: Promise<void>
  /** Who this peer is. Its id and name are empty until `ready`. */
  readonly info: PeerInfo
  /** Calls a method by its name, without its contract. */
  invoke<Result = unknown>(name: string, params?: unknown, options?: CallOptions): Promise<Result>
  /** A typed client. */
  use<C extends AnyContract>(contract: C, options?: UseOptions): Client<C>
  /** A client for each peer that serves the contract, as far as this one knows. Await it to hear from the host first. */
  useAll<C extends AnyContract>(
    contract: C,
    options?: Pick<UseOptions, 'context'>,
  ): Client<C>[] & PromiseLike<Client<C>[]>
  /** Resolves once the service, or each of a list, is up. Before `host.start()`, main's resolves at once. */
  register(service: AnyService | readonly AnyService[], options?: Abortable): Promise<Unregister>
  /** Answers every packet for `host:port`. */
  bind<Verb extends string = string, Payload = unknown>(
    host: string,
    port: number,
    handler: PacketHandler<Verb, Payload>,
    options?: Abortable,
  ): Promise<Unregister>
  /** Binds `host:port` and gives its packets to a `for await`. `break` unbinds. */
  listen<Verb extends string = string, Payload = unknown>(
    host: string,
    port: number,
    options?: Abortable,
  ): Listener<Verb, Payload>
  request<Result = unknown, Verb extends string = string>(
    packet: OutgoingPacket<Verb>,
    options?: CallOptions,
  ): Promise<Result>
  /** Like `request`, with no reply. A failure is logged. */
  send<Verb extends string = string>(
    packet: OutgoingPacket<Verb>,
    options?: Pick<CallOptions, 'peer' | 'priority'>,
  ): void
  /** The peers, services and addresses that this peer's grant lets it see. */
  discover(): Promise<Discovery>
  /** Tells of each change to what `discover` gives. */
  onDiscovery(listener: (notice: DiscoveryNotice) => unknown, options?: SubscribeOptions): Unsubscribe
  /** Runs around everything that this one peer serves, the first one outermost. Returns what removes it. */
  intercept(interceptor: Interceptor): () => void
  stats(): Stats
  /** What this peer has dropped at a limit, since it began. */
  dropped(): Dropped
}

/** Declared as a method, so that a service of one contract is still a `Service` of any. */
type ServiceInterceptor<Context> = {
  intercept(call: InterceptedCall<Context>, next: () => Promise<unknown>): unknown
}['intercept']

/** What a service's set-up is given. */
export interface ServiceContext<C extends AnyContract = AnyContract> {
  /** The peer that it runs in. */
  readonly peer: Peer
  readonly emit: Emitters<C>
  readonly state: OwnedStates<C>
  /** Runs again the live queries that depend on any of these tags, in every process of a pool. */
  invalidate(...tags: string[]): void
  /** A client of another service. What it has opened ends when this service stops. */
  readonly use: Peer['use']
  /** Publishes with this service as the source. */
  readonly publish: Publish
  /** Its subscriptions end when the service stops. */
  readonly subscribe: Subscribe
  /** Logs with the namespace as its scope. */
  readonly log: Log
  /** Work that goes on after a reply. Until it settles, a worker is neither idle nor hung, and a stop waits for it. */
  waitUntil(work: PromiseLike<unknown>): void
  /** Callbacks run last to first, also when the set-up fails. */
  onStop(callback: () => unknown): void
  health(check: () => MaybePromise<Health>): void
}

export interface ServiceOptions<C extends AnyContract = AnyContract> {
  /** Contracts or namespaces, in any process, that come up before this service and stop after it. */
  readonly needs?: readonly (AnyContract | string)[]
  /** Where each of the contract's states gets its value. */
  readonly state?: StatesOptions<C>
  /** How each of the contract's jobs is run. */
  readonly jobs?: JobsOptions<C>
  /** Runs before every member, and again on all that is open when a caller's context changes. Only `true` admits. */
  authorize?(call: AuthorizeCall<C>): MaybePromise<boolean | undefined>
  /** Run around every member, wherever the service is, the first one outermost. */
  readonly intercept?: readonly ServiceInterceptor<ContextOf<C>>[]
}

export interface Service<C extends AnyContract = AnyContract> extends ServiceOptions<C> {
  readonly contract: C
  setup(service: ServiceContext<C>): MaybePromise<Handlers<C>>
}

/** A service without a contract. Nothing checks its params. */
export interface PlainService extends ServiceOptions {
  readonly namespace: string
  // biome-ignore lint/suspicious/noExplicitAny: without a contract, the author says what the params are
  handle(method: string, params: any, call: Call): unknown
}

/** A service of any contract, or of none. */
export type AnyService =
  | (Pick<ServiceOptions, 'needs'> & {
      readonly contract: AnyContract
      readonly intercept?: readonly ServiceInterceptor<never>[]
      authorize?(call: never): unknown
      setup(service: never): unknown
    })
  | PlainService
