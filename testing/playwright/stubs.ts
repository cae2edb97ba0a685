import type { DriverOps } from '../../main/test-driver/operations.js'
import type { MaybePromise } from '../../shared/base/async.js'
import { BusError, badParams } from '../../shared/base/bus-error.js'
import { labelOf, parseMethodName } from '../../shared/contract/address.js'
import type { AnyContract, BusEvent, State } from '../../shared/contract/contract.js'
import { checkContract, noSuchMethod } from '../../shared/contract/describe.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import type { Input, Output } from '../../shared/contract/schema/standard.js'
import type { Call, Handlers } from '../../shared/contract/types.js'
import type { StubbedRun } from '../../shared/features/jobs/stubbed-job.js'
import type { Ask } from '../../shared/protocol/control.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import { stubSteps } from './job-stub.js'

/** A handler that runs in the test. */
// biome-ignore lint/suspicious/noExplicitAny: without a contract, the test says what the params are
export type StubHandler = (params: any, call: StubCall) => unknown
export type StubCall = Omit<Call, 'remainingMs' | 'use'>

export type StubHandlers<C extends AnyContract> = {
  readonly [Name in keyof Handlers<C>]?: Handlers<C>[Name] extends (params: infer Params, call: infer C) => infer Result
    ? (params: Params, call: Omit<C, 'remainingMs' | 'use' | 'dependsOn'>) => Result
    : never
} & StateStubs<C['$members']> &
  EventStubs<C['$members']>

/** A state's stub is a value, or a function that gives one for a key. */
type StateStubs<M> = {
  readonly [Name in keyof M as M[Name] extends State ? Name : never]?: M[Name] extends State<infer D, infer K>
    ? Input<D> | ((key: Output<K>, call: StubCall) => MaybePromise<Input<D>>)
    : never
}

/** An event's stub runs for each subscriber, and yields what that one gets. */
type EventStubs<M> = {
  readonly [Name in keyof M as M[Name] extends { kind: 'event' } ? Name : never]?: M[Name] extends BusEvent<
    infer D,
    boolean,
    infer K
  >
    ? (key: Given<K, Output<K>>, call: StubCall) => Iterable<Given<D, Input<D>>> | AsyncIterable<Given<D, Input<D>>>
    : never
}
type Given<S, T> = S extends undefined ? undefined : T

export interface StubOptions {
  /** The service isn't registered yet, and its name is no slip. */
  readonly later?: boolean
}

export interface Stub {
  /** What it has been asked, oldest first. */
  readonly calls: readonly { readonly name: string; readonly params: unknown; readonly peer: PeerInfo }[]
  /** Resolves once every peer runs the real handler again, or the stub that this one covered. */
  restore(): Promise<void>
}

interface Forwarded {
  readonly params: unknown
  readonly peer: PeerInfo
  readonly context: unknown
  /** For a job. */
  readonly run?: StubbedRun
}

interface Entry {
  readonly id: number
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
    const isValue = $members[method]?.kind === 'state' && typeof handler !== 'function'
    return [`${$namespace}.${method}`, isValue ? () => handler : handler]
  })
}

/** The stubs of one app. The newest one for a method answers. */
export class Stubs {
  private entries: Entry[] = []
  private lastId = 0
  private readonly leaving = new WeakSet<Entry>()

  constructor(private readonly ask: Ask<DriverOps>) {}

  async add(target: AnyContract | string, given: unknown, { later }: StubOptions = {}): Promise<Stub> {
    const entry: Entry = { id: ++this.lastId, handlers: new Map(), calls: [] }
    for (const [name, handler] of namedHandlers(target, given)) {
      if (typeof handler !== 'function') throw badParams(`The stub of ${name} must be a function, such as () => value.`)
      entry.handlers.set(labelOf(...parseMethodName(name)), { name, handler: handler as StubHandler })
    }
    const check = later ? 'later' : typeof target === 'string' ? 'name' : 'contract'
    await this.ask('checkStubs', { labels: [...entry.handlers.keys()], check })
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
    const known = this.entries.filter(({ handlers }) => handlers.has(request.method))
    const entry = known.findLast((each) => !this.leaving.has(each)) ?? known.at(-1)
    const stub = entry?.handlers.get(request.method)
    if (!entry || !stub) throw new BusError('PEER_GONE', `The stub of ${request.method} has been restored.`)
    const { name, handler } = stub
    const { params, peer, context, run } = request.params as Forwarded
    entry.calls.push({ name, params, peer })
    const fail = (code: string, data?: unknown, message = `${name} failed with ${code}.`): never => {
      throw new BusError(code, message, { data })
    }
    const { signal, progress, incoming } = request.call
    const call = { peer, context, signal, progress, fail }
    if (run && incoming) return stubSteps((job) => handler(params, Object.assign(job, call)), run, incoming)
    return handler(params, { ...call, ...(incoming && { incoming }) })
  }

  private announce(): Promise<void> {
    const labels = this.entries.flatMap((entry) =>
      this.leaving.has(entry) ? [] : [...entry.handlers.keys()].map((label): [string, number] => [label, entry.id]),
    )
    return this.ask('stub', { labels })
  }
}
