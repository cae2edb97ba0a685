import type { MaybePromise } from '../base/async.js'
import type { AnyContract } from '../contract/contract.js'
import { checkContract } from '../contract/describe.js'
import type { HandlerFaults } from '../contract/handler-faults.js'
import type { Handlers } from '../contract/types.js'
import type { Service, ServiceContext, ServiceOptions } from './api.js'

type Setup<C extends AnyContract> = ((service: ServiceContext<C>) => MaybePromise<Handlers<C>>) | Handlers<C>

// The compiler explains a wrong `setup` through every level of its generic types, with the cause last. `implement` has
// it print the cause alone instead, as the type of `this`, which is checked first.
//
// `Given` and `Checked` are both inferred from `setup`, but `Checked` falls back to its constraint if `setup` doesn't fit.
// So they differ exactly when it is wrong. Comparing them inside function types also gives an answer in generic code.
type IfFits<Checked, Given, Then, Else> = (() => Checked) extends () => Given ? Then : Else

/** Infers `T` from an argument, and adds nothing to the parameter's type. */
type Capture<T> = (() => T) extends () => typeof NOTHING ? T : never
declare const NOTHING: unique symbol

/**
 * The compiler first tries a call without the functions whose parameters it has yet to type, and infers no `Given`. It
 * must not stop there. Where an author gave `C`, nothing is inferred at all, and then this allows nothing.
 */
type WhileInferring<Given, Inferred> = IfFits<Given, undefined, IfFits<Inferred, never, never, object>, never>

/** Pairs a contract with its handlers, or with a set-up function that returns them. */
export function implement<
  C extends AnyContract,
  Given = undefined,
  Checked extends Setup<C> | undefined = undefined,
  Inferred = never,
>(
  this: NoInfer<IfFits<Checked, Given, unknown, HandlerFaults<Given, Handlers<C>>>>,
  contract: C | Capture<Inferred>,
  setup: NoInfer<Setup<C>> | Capture<Given> | Capture<Checked> | WhileInferring<Given, Inferred>,
  // The second form lets a function that is generic in `C` pass on options that were typed for any contract.
  options?: NoInfer<ServiceOptions<C>> | Pick<ServiceOptions, 'needs'>,
): Service<C>
export function implement<C extends AnyContract>(
  contract: C,
  setup: Setup<C>,
  options: ServiceOptions<C> = {},
): Service<C> {
  checkContract(contract, 'implement')
  return { ...options, contract, setup: typeof setup === 'function' ? setup : (): Handlers<C> => setup }
}
