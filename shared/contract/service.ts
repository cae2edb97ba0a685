import type { MaybePromise } from '../base/async.js'
import type { Log } from '../base/log.js'
import type { Publish, Subscribe } from '../features/topics/types.js'
import type { Peer } from '../peer/peer.js'
import type { AnyContract } from './contract.js'
import { checkContract } from './describe.js'
import type { Call, Emitters, Handlers } from './types.js'

export type HealthStatus = 'healthy' | 'degraded' | 'unhealthy'

export interface Health {
  readonly status: HealthStatus
  readonly message?: string
  readonly details?: unknown
}

/** What a service's set-up is given. */
export interface ServiceContext<C extends AnyContract = AnyContract> {
  /** The peer that it runs in. */
  readonly peer: Peer
  readonly emit: Emitters<C>
  readonly use: Peer['use']
  /** Publishes with this service as the source. */
  readonly publish: Publish
  /** Its subscriptions end when the service stops. */
  readonly subscribe: Subscribe
  /** Logs with the namespace as its scope. */
  readonly log: Log
  /** Callbacks run last to first, also when the set-up fails. */
  onStop(callback: () => unknown): void
  health(check: () => MaybePromise<Health>): void
}

export interface ServiceOptions {
  /** Contracts or namespaces, in any process, that come up before this service and stop after it. */
  readonly needs?: readonly (AnyContract | string)[]
}

export interface Service<C extends AnyContract = AnyContract> extends ServiceOptions {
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
  (ServiceOptions & { readonly contract: AnyContract; setup(service: never): unknown }) | PlainService

/** Pairs a contract with its handlers, or with a set-up function that returns them. */
export function implement<C extends AnyContract>(
  contract: C,
  setup: NoInfer<((service: ServiceContext<C>) => MaybePromise<Handlers<C>>) | Handlers<C>>,
  options: ServiceOptions = {},
): Service<C> {
  checkContract(contract, 'implement')
  return { contract, needs: options.needs, setup: typeof setup === 'function' ? setup : (): Handlers<C> => setup }
}
