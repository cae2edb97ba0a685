import type { MaybePromise } from '../../../shared/base/async.js'
import { badParams } from '../../../shared/base/bus-error.js'
import { warnOfUnknownOptions } from '../../../shared/base/unknown-options.js'
import { type AnyContract, type Contract, contract } from '../../../shared/contract/contract.js'
import type { Schema } from '../../../shared/contract/schema/standard.js'
import type { Call, ContextOf, Handlers } from '../../../shared/contract/types.js'
import type { Service, ServiceContext, ServiceOptions } from '../../../shared/peer/api.js'
import { implement } from '../../../shared/peer/implement.js'

export type ContextSchema = Schema | undefined

/** What every native service takes, as `implement` and `contract` do for a service of your own. */
export interface NativeOptions<C extends AnyContract, Context extends ContextSchema = undefined>
  extends Pick<ServiceOptions<Contract<C['$members'], NoInfer<Context>>>, 'authorize' | 'intercept'> {
  /** The schema of `call.context`. A caller whose context doesn't pass it is refused, main included. */
  readonly context?: Context
}

/** Who is calling, for an option that gives each caller its own share of a service. */
export interface NativeCaller<Context extends ContextSchema = undefined> extends Pick<Call, 'peer'> {
  readonly context: ContextOf<{ readonly $context?: Context }>
}

/** The same options, once their types have done their work. */
export interface Guards {
  readonly context?: ContextSchema
  authorize?(call: never): MaybePromise<boolean | undefined>
  readonly intercept?: readonly unknown[]
}

export const GUARD_OPTIONS = ['context', 'authorize', 'intercept']

/** Implements a native contract behind the app's guards. `ownOptions` names the service's other options. */
export function guarded<C extends AnyContract>(
  native: C,
  options: Guards,
  ownOptions: readonly string[],
  setup: NoInfer<(service: ServiceContext<C>) => MaybePromise<Handlers<C>>>,
): Service<C> {
  const { context, authorize, intercept } = options
  const name = `${native.$namespace}Service`
  if (authorize !== undefined && typeof authorize !== 'function') {
    throw badParams(`\`authorize\` of ${name} must be a function, like (call) => call.peer.name === 'editor'.`)
  }
  const served = context ? contract(native.$namespace, native.$members, { ...native.$defaults, context }) : native
  const start = (service: ServiceContext<C>): MaybePromise<Handlers<C>> => {
    warnOfUnknownOptions(service.log, name, options, [...ownOptions, ...GUARD_OPTIONS])
    return setup(service)
  }
  return implement(served as C, start, { authorize, intercept } as ServiceOptions<C>)
}
