import type { MaybePromise } from '../base/async.js'
import type { AnyContract } from '../contract/contract.js'
import { checkContract } from '../contract/describe.js'
import type { Handlers } from '../contract/types.js'
import type { Service, ServiceContext, ServiceOptions } from './api.js'

/** Pairs a contract with its handlers, or with a set-up function that returns them. */
export function implement<C extends AnyContract>(
  contract: C,
  setup: NoInfer<((service: ServiceContext<C>) => MaybePromise<Handlers<C>>) | Handlers<C>>,
  options: NoInfer<ServiceOptions<C>> = {},
): Service<C> {
  checkContract(contract, 'implement')
  return { ...options, contract, setup: typeof setup === 'function' ? setup : (): Handlers<C> => setup }
}
