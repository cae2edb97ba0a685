import type { DriverOps } from '../../main/test-driver/operations.js'
import { BusError, badParams } from '../../shared/base/bus-error.js'
import { labelOf, parseMethodName } from '../../shared/contract/address.js'
import type { AnyContract } from '../../shared/contract/contract.js'
import { checkContract, noSuchMethod } from '../../shared/contract/describe.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import type { Call, Handlers } from '../../shared/contract/types.js'
import type { Ask } from '../../shared/protocol/control.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'

/** A handler that runs in the test. */
// biome-ignore lint/suspicious/noExplicitAny: without a contract, the test says what the params are
export type StubHandler = (params: any, call: StubCall) => unknown
export type StubCall = Omit<Call, 'remainingMs' | 'use'>

export type StubHandlers<C extends AnyContract> = {
  readonly [Name in keyof Handlers<C>]?: Handlers<C>[Name] extends (params: infer Params, call: infer C) => infer Result
    ? (params: Params, call: Omit<C, 'remainingMs' | 'use'>) => Result
    : never
}

export interface Stub {
  /** What it has been asked, oldest first. */
  readonly calls: readonly { readonly name: string; readonly params: unknown; readonly peer: PeerInfo }[]
  /** Resolves once every peer runs the real handler again, or the stub that this one covered. */
  restore(): Promise<void>
}

interface Entry {
  readonly handlers: Map<string, { name: string; handler: StubHandler }>
  readonly calls: Stub['calls'][number][]
}

function namedHandlers(target: AnyContract | string, given: unknown): [name: string, handler: unknown][] {
  if (typeof target === 'string') return [[target, given]]
  checkContract(target, 'stub')
  const { $namespace, $members } = target
  if (typeof given !== 'object' || given === null) throw badParams('stub takes a contract and an object of handlers.')
  return Object.entries(given).map(([method, handler]) => {
    if (!Object.hasOwn($members, method)) throw noSuchMethod($namespace, method, Object.keys($members))
    const kind = $members[method]?.kind
    if (kind === 'method' || kind === 'stream') return [`${$namespace}.${method}`, handler]
    throw badParams(`Only methods and streams can be stubbed, and ${$namespace}.${method} is neither.`)
  })
}

/** The stubs of one app. The newest one for a method answers. */
export class Stubs {
  private entries: Entry[] = []
  private readonly leaving = new WeakSet<Entry>()

  constructor(private readonly ask: Ask<DriverOps>) {}

  async add(target: AnyContract | string, given: unknown): Promise<Stub> {
    const entry: Entry = { handlers: new Map(), calls: [] }
    for (const [name, handler] of namedHandlers(target, given)) {
      if (typeof handler !== 'function') throw badParams(`The stub of ${name} must be a function, such as () => value.`)
      entry.handlers.set(labelOf(...parseMethodName(name)), { name, handler: handler as StubHandler })
    }
    await this.ask('checkStubs', { labels: [...entry.handlers.keys()] })
    this.entries.push(entry)
    await this.announce()
    return { calls: entry.calls, restore: () => this.remove([entry]) }
  }

  /** Until the peers have heard, their calls still come here. */
  async remove(gone: readonly Entry[] = [...this.entries]): Promise<void> {
    if (gone.length === 0) return
    for (const entry of gone) this.leaving.add(entry)
    await this.announce()
    this.entries = this.entries.filter((entry) => !gone.includes(entry))
  }

  readonly answer = (request: IncomingRequest): unknown => {
    const entry = this.entries.findLast(({ handlers }) => handlers.has(request.method))
    const stub = entry?.handlers.get(request.method)
    if (!entry || !stub) throw new BusError('PEER_GONE', `The stub of ${request.method} has been restored.`)
    const { name, handler } = stub
    const { params, peer, context } = request.params as { params: unknown; peer: PeerInfo; context: unknown }
    entry.calls.push({ name, params, peer })
    const fail = (code: string, data?: unknown, message = `${name} failed with ${code}.`): never => {
      throw new BusError(code, message, { data })
    }
    return handler(params, { peer, context, signal: request.signal, progress: request.call.progress, fail })
  }

  private announce(): Promise<void> {
    const labels = this.entries.flatMap((entry) => (this.leaving.has(entry) ? [] : [...entry.handlers.keys()]))
    return this.ask('stub', { labels })
  }
}
