import { isThenable } from '../../base/async.js'
import { type BusError, ProtocolError, pastLimit } from '../../base/bus-error.js'
import { didYouMean } from '../../base/nearest.js'
import { type Access, forbidden, mayCall } from '../../contract/access.js'
import { type Address, isReserved, isService, labelOf } from '../../contract/address.js'
import type { MemberInfo } from '../../contract/describe.js'
import type { Shape } from '../../features/tracing/span.js'
import type { Core } from '../../peer/core.js'
import { CALL, LIMIT_OF_KIND, NOTE_ID, type OpenFrame } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import { codeOf, toFailure } from '../../values/failure.js'
import type { Interceptor } from './call-context.js'
import { IncomingRequest } from './request.js'

/** What answers at an address. */
export interface Binding {
  ready: boolean
  /** As its author spelled it. */
  readonly name?: string
  readonly members?: Map<string, MemberInfo>
  /** Takes the place of the check against the caller's `call` grant. */
  refuse?(served: IncomingRequest): BusError | undefined
  /** Which schemas say what is secret in an exchange. Without an answer, its payloads are not traced. */
  shapeOf?(served: IncomingRequest): Shape | undefined
  /** Gives the result, or a promise of it. */
  handle(served: IncomingRequest): unknown
}

/** Stands between the checks and the handler, where a worker may be paused, draining or in a pool. */
export type Gate = (served: IncomingRequest, run: () => void) => void

/** Checks what arrives against grant and limits, and runs its handler. */
export class Server {
  readonly bindings = new Map<Address, Binding>()
  /** Exchanges whose handler hasn't returned, cancelled ones included. */
  readonly running = new Set<IncomingRequest>()
  interceptors: readonly Interceptor[] = []
  gate: Gate | undefined

  constructor(private readonly core: Core) {}

  open(link: Link, frame: OpenFrame): void {
    const served = new IncomingRequest(this.core, link, frame)
    const isOwn = isReserved(served.address)
    if (!link.access) throw new ProtocolError('a call on a link that only takes its answers')
    // A note is in no table, so nothing could end one that stayed open.
    const mayBeNote = isOwn && served.kind === CALL
    if (served.id === NOTE_ID ? !mayBeNote : link.incoming.get(served.id))
      throw new ProtocolError('an id that is not free')
    if (served.id !== NOTE_ID) link.incoming.add(served.id, served)
    try {
      const refusal = this.refusalOf(served)
      if (refusal) throw refusal
      if (!this.bindings.get(served.address)?.ready) return served.refuse()
      if (!link.trusted) served.audit()
      this.checkLoad(served)
    } catch (error) {
      return served.fail(toFailure(error))
    }
    if (!this.gate || isOwn) return this.run(served)
    // What the gate holds back counts towards the limits too.
    let release: (() => void) | undefined = this.charge(served)
    const stopHolding = (): void => {
      release?.()
      release = undefined
    }
    served.onEnd(stopHolding)
    this.gate(served, () => {
      stopHolding()
      this.run(served)
    })
  }

  /** Applies a caller's new access, and ends what it now forbids. */
  regrant(link: Link, access: Access): void {
    link.access = access
    for (const served of link.incoming.values()) {
      const refusal = this.refusalOf(served)
      if (refusal) served.interrupt(refusal)
    }
  }

  /** Every open exchange that this peer serves, other than the bus's own. */
  exchanges(address?: Address): IncomingRequest[] {
    const all = [...this.core.links].flatMap((link) => link.incoming.values())
    return all.filter((served) => (address === undefined ? !isReserved(served.address) : served.address === address))
  }

  /** Resolves once the handlers that are running now have returned, or after `ms`. */
  async drain(ms: number, address?: Address): Promise<void> {
    const waits = [...this.running]
      .filter((served) => (address === undefined ? !isReserved(served.address) : served.address === address))
      .map((served) => new Promise<void>((resolve) => this.afterHandler(served, resolve)))
    if (waits.length > 0 && ms > 0) await this.core.clock.within(ms, Promise.all(waits))
  }

  afterHandler(served: IncomingRequest, callback: () => void): void {
    if (!this.running.has(served)) return callback()
    served.onHandlerEnd ??= []
    served.onHandlerEnd.push(callback)
  }

  private refusalOf(served: IncomingRequest): BusError | undefined {
    const { link, address, method } = served
    const binding = this.bindings.get(address)
    if (binding?.refuse) return binding.refuse(served)
    const access = link.access as Access
    if (mayCall(access, address, isService(address) ? method : undefined)) return undefined
    const visible = [...(binding?.members?.keys() ?? [])].filter((name) => mayCall(access, address, name))
    // The author's spelling would tell a caller that may see nothing here that the service exists.
    const label = (name: string): string => labelOf(address, name, visible.length > 0 ? binding?.name : undefined)
    return forbidden(link.remote, 'call', label(method), didYouMean(label(method), visible.map(label)))
  }

  private checkLoad(served: IncomingRequest): void {
    const { link, kind, address } = served
    if (link.trusted && isReserved(address)) return
    const { limits } = this.core
    const limit = LIMIT_OF_KIND[kind]
    if (link.load[limit] < limits[limit]) {
      if (link.loadBytes > 0) link.checkRoom(served.bytes, served.label)
      return
    }
    throw pastLimit(
      'OVERLOADED',
      `${served.label} was refused: what "${link.remote.name}" has open`,
      limit,
      limits[limit],
    )
  }

  /** Returns what takes it off the link's load again. */
  private charge({ link, kind, bytes }: IncomingRequest): () => void {
    link.load[LIMIT_OF_KIND[kind]]++
    link.loadBytes += bytes
    return () => {
      link.load[LIMIT_OF_KIND[kind]]--
      link.loadBytes -= bytes
    }
  }

  private run(served: IncomingRequest): void {
    if (served.span) served.span.run(() => this.runHandler(served))
    else this.runHandler(served)
  }

  private runHandler(served: IncomingRequest): void {
    const binding = this.bindings.get(served.address)
    if (!binding?.ready) return served.refuse()
    let result: unknown
    try {
      const intercepts = this.interceptors.length > 0 && !isReserved(served.address)
      result = intercepts ? this.intercept(served, binding) : binding.handle(served)
      if (isThenable(result)) return this.await(served, result)
    } catch (error) {
      return this.fail(served, error)
    }
    this.succeed(served, result)
  }

  private await(served: IncomingRequest, result: PromiseLike<unknown>): void {
    const { clock } = this.core
    const release = this.charge(served)
    this.running.add(served)
    if (!served.link.local) clock.add(served)
    const finish = (settle: (served: IncomingRequest, outcome: unknown) => void, outcome: unknown): void => {
      clock.remove(served)
      release()
      settle.call(this, served, outcome)
      this.running.delete(served)
      if (served.onHandlerEnd) for (const callback of served.onHandlerEnd) callback()
    }
    Promise.resolve(result).then(
      (value) => finish(this.succeed, value),
      (error) => finish(this.fail, error),
    )
  }

  private intercept(served: IncomingRequest, binding: Binding): unknown {
    const { interceptors } = this
    const step = (index: number): unknown => {
      const interceptor = interceptors[index]
      if (interceptor) return interceptor(served.call, async () => step(index + 1))
      // A slow interceptor must not start a handler whose caller has left or lost its grant.
      if (served.ended) served.signal.throwIfAborted()
      return binding.handle(served)
    }
    return step(0)
  }

  private succeed(served: IncomingRequest, result: unknown): void {
    served.succeed(result)
    // A subscription, or a result that is still leaving in chunks.
    if (!served.ended) served.onEnd(this.charge(served))
  }

  private fail(served: IncomingRequest, error: unknown): void {
    const failure = toFailure(error, served.declared)
    const code = codeOf(failure)
    if (!served.ended && (code === 'INTERNAL_ERROR' || code === 'BAD_RESULT')) {
      this.core.report.error(`${served.label} failed for "${served.link.remote.name}":`, error)
    }
    served.fail(failure)
  }
}
