import { BusError } from '../shared/base/bus-error.js'
import type { AnyContract, Job, State } from '../shared/contract/contract.js'
import { checkContract, noSuchMethod } from '../shared/contract/describe.js'
import type { Emitters, Handlers, QueryCall } from '../shared/contract/types.js'
import type { Service, ServiceContext, ServiceOptions } from '../shared/peer/api.js'

export interface Mock<C extends AnyContract> extends Service<C> {
  /** Emits the contract's events, once the mock is up. */
  readonly emit: Emitters<C>
  /** Runs its live queries again. They need name no tags. */
  refresh(): void
}

const EVERY_QUERY = 'mock'

type Emitter = ((data: unknown) => void) & { for(key: unknown): unknown }

/** A service with only the handlers that a test needs. The contract still checks what goes in and out. */
export function mock<C extends AnyContract>(
  contract: C,
  handlers: NoInfer<Partial<Handlers<C>>> = {},
  options: NoInfer<ServiceOptions<C>> = {},
): Mock<C> {
  checkContract(contract, 'mock')
  const { $namespace, $members } = contract
  for (const [name, handler] of Object.entries(handlers)) {
    if (typeof handler !== 'function' || Object.hasOwn($members, name)) continue
    throw noSuchMethod($namespace, name, Object.keys($members))
  }
  /** One for each place where it is up. */
  let contexts: ServiceContext<C>[] = []
  const emit: Record<string, unknown> = {}
  const state: Record<string, unknown> = { ...options.state }
  const members = { ...$members }
  const all: Record<string, unknown> = {}
  for (const [name, { kind }] of Object.entries($members)) {
    if (kind === 'state') {
      if (Object.hasOwn(state, name)) continue
      const load = (): never => {
        throw new BusError('METHOD_NOT_FOUND', `${$namespace}.${name} is not mocked. Give mock() the option \`state\`.`)
      }
      state[name] = { load }
      members[name] = { ...(members[name] as State), firstPaint: false }
      continue
    }
    // A job that the test says nothing of must not need an `initial`.
    if (kind === 'job' && !(name in handlers) && !Object.hasOwn(options.jobs ?? {}, name))
      members[name] = { ...(members[name] as Job), state: undefined }
    if (kind === 'event') {
      const emitter = (): Emitter => {
        const running = contexts.at(-1)
        if (running) return (running.emit as Record<string, unknown>)[name] as Emitter
        throw new BusError('PEER_GONE', `The mock of ${$namespace} is not up. Register it, and await host.start().`)
      }
      emit[name] = Object.assign((data: unknown): void => emitter()(data), {
        for: (key: unknown) => emitter().for(key),
      })
      continue
    }
    // Looked up at each call, so a test can change a handler on the way.
    all[name] = (...args: unknown[]): unknown => {
      if (kind === 'liveQuery') (args[1] as QueryCall).dependsOn(EVERY_QUERY)
      const handler = (handlers as Record<string, unknown>)[name]
      if (typeof handler === 'function' && handler !== Reflect.get(Object.prototype, name))
        return handler.apply(handlers, args)
      throw new BusError('METHOD_NOT_FOUND', `${$namespace}.${name} is not mocked. Give mock() a handler for it.`)
    }
  }
  const setup = (service: ServiceContext<C>): Handlers<C> => {
    contexts.push(service)
    service.onStop(() => {
      contexts = contexts.filter((each) => each !== service)
    })
    return all as Handlers<C>
  }
  const refresh = (): void => contexts.forEach((service) => void service.invalidate(EVERY_QUERY))
  const isWhole = Object.keys(members).every((name) => members[name] === $members[name])
  const served = isWhole ? contract : { ...contract, $members: members }
  return { ...options, state: state as never, contract: served, setup, refresh, emit: emit as Emitters<C> }
}
