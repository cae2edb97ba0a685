import { useEffect, useMemo, useState } from 'react'
import { badParams } from '../../shared/base/bus-error.js'
import type { AnyContract } from '../../shared/contract/contract.js'
import { checkContract } from '../../shared/contract/describe.js'
import type { Emitters, Handlers } from '../../shared/contract/types.js'
import type { AnyService, Service, ServiceContext } from '../../shared/peer/api.js'
import { asError, type CaughtError } from '../../shared/values/failure.js'
import { connect } from '../connect.js'
import { useLatest } from './use-latest.js'

export interface ServiceState<C extends AnyContract> {
  readonly status: 'starting' | 'ready' | 'error'
  readonly error: CaughtError | undefined
  /** The same object in every render. A retained value that is emitted while starting is sent once it is up. */
  readonly emit: Emitters<C>
}

type Functions = Record<string, (...args: unknown[]) => unknown>
type Outcome = Omit<ServiceState<AnyContract>, 'emit'>

const STARTING: Outcome = { status: 'starting', error: undefined }

/** A component's emitters, which outlive each registration of its service. */
class Outlet {
  readonly emit: Functions
  private readonly retained = new Map<string, unknown>()
  private live: Functions | undefined

  constructor({ $members }: AnyContract) {
    const emitter = (name: string, retain: boolean) => (data: unknown) => {
      this.live?.[name]?.(data)
      if (retain) this.retained.set(name, data)
    }
    this.emit = Object.fromEntries(
      Object.entries($members).flatMap(([name, member]) =>
        member.kind === 'event' ? [[name, emitter(name, member.retain)]] : [],
      ),
    )
  }

  plug(context: ServiceContext): void {
    const live = context.emit as Functions
    this.live = live
    context.onStop(() => {
      if (this.live === live) this.live = undefined
    })
    for (const [name, data] of this.retained) live[name]?.(data)
  }
}

/** Handlers that look up the current ones at each call. */
function following(latest: () => Functions): Functions {
  const forward =
    (name: string) =>
    (...args: unknown[]) =>
      latest()[name]?.(...args)
  const first = latest()
  return new Proxy({}, { get: (_, name: string) => (typeof first[name] === 'function' ? forward(name) : undefined) })
}

/** Serves a contract from this window while the component is mounted. Each call goes to the latest render's handler. */
export function useService<C extends AnyContract>(contract: C, handlers: NoInfer<Handlers<C>>): ServiceState<C>
/** Serves a service made by `implement`. Its set-up runs once for each mount. */
export function useService<C extends AnyContract>(service: Service<C>): ServiceState<C>
export function useService(first: AnyContract | Service, handlers?: object): ServiceState<AnyContract> {
  const service =
    typeof (first as Service | undefined)?.setup === 'function' && !('$namespace' in first) ? first : undefined
  const contract = service?.contract ?? (first as AnyContract)
  checkContract(contract, 'useService')
  if (!service && (typeof handlers !== 'object' || handlers === null)) {
    throw badParams('useService serves a contract, so it needs handlers. To call one, use connect().use(contract).')
  }
  const latest = useLatest({ contract, service, handlers })
  // A contract that is made during a render goes by its name.
  const outlet = useMemo(() => new Outlet(contract), [contract.$namespace])
  const [held, hold] = useState<{ outlet: Outlet; outcome: Outcome }>()

  useEffect(() => {
    const controller = new AbortController()
    const { signal } = controller
    const { contract, service } = latest.current
    const setup = (context: ServiceContext): unknown => {
      outlet.plug(context)
      return service ? service.setup(context) : following(() => latest.current.handlers as Functions)
    }
    const served: AnyService = { contract, needs: service?.needs, setup }
    connect()
      .register(served, { signal })
      .then(
        () => signal.aborted || hold({ outlet, outcome: { status: 'ready', error: undefined } }),
        (error) => {
          if (signal.aborted) return
          console.error(error)
          hold({ outlet, outcome: { status: 'error', error: asError(error) } })
        },
      )
    return () => {
      controller.abort()
      hold(undefined)
    }
  }, [outlet, latest])

  return { ...(held?.outlet === outlet ? held.outcome : STARTING), emit: outlet.emit }
}
