import { isThenable } from '../../base/async.js'
import { type BusError, ProtocolError } from '../../base/bus-error.js'
import { didYouMean } from '../../base/nearest.js'
import { type Access, forbidden, mayCall } from '../../contract/access.js'
import { type Address, isReserved, isService, labelOf } from '../../contract/address.js'
import type { MemberInfo } from '../../contract/describe.js'
import type { Environment } from '../../protocol/environment.js'
import { CALL, LIMIT_OF_KIND, NOTE_ID, type OpenFrame } from '../../protocol/frames.js'
import { codeOf, toFailure } from '../../values/failure.js'
import type { Hooks, PayloadSchemas } from '../hooks/hooks.js'
import type { Interceptor } from './call-context.js'
import type { Caller } from './caller.js'
import { intercept } from './intercept.js'
import type { Addressee, BindClients } from './request.js'
import { type Handler, IncomingRequest } from './request.js'

/** What answers at an address. */
export interface Binding extends Addressee {
  ready: boolean
  readonly members?: Map<string, MemberInfo>
  /** Takes the place of the check against the caller's `call` grant. */
  refusalOf?(request: IncomingRequest): BusError | undefined
  schemasOf?(request: IncomingRequest): PayloadSchemas | undefined
  /** Gives the result, or a promise of it. */
  handle(request: IncomingRequest): unknown
}

/** Stands between the checks and the handler, where a worker may be paused, draining or in a pool. */
export type Gate = (request: IncomingRequest, run: () => void) => void

type Settle = (request: IncomingRequest, outcome: unknown) => void

/** Checks what arrives against grant and limits, and runs its handler. */
export class Server {
  readonly bindings = new Map<Address, Binding>()
  readonly callers = new Set<Caller>()
  /** The requests whose handler hasn't returned, cancelled ones included, each with what waits for that. */
  readonly running = new Map<IncomingRequest, (() => void)[] | undefined>()
  interceptors: readonly Interceptor[] = []
  /** A hook, which may give a handler to run in place of the service's own. */
  substituteFor: ((request: IncomingRequest) => Handler | undefined) | undefined

  constructor(
    private readonly env: Environment,
    private readonly hooks: Hooks,
    readonly bindClients: BindClients,
    private readonly gate?: Gate,
  ) {}

  open(caller: Caller, frame: OpenFrame): void {
    const { link } = caller
    const binding = this.bindings.get(frame[3])
    const request = new IncomingRequest(caller, frame, binding, this.bindClients)
    const isOwn = isReserved(request.address)
    // A note is in no table, so nothing could end one that stayed open.
    const mayBeNote = isOwn && request.kind === CALL
    if (request.id === NOTE_ID ? !mayBeNote : link.incoming.get(request.id))
      throw new ProtocolError('an id that is not free')
    if (request.id !== NOTE_ID) link.incoming.add(request.id, request)
    // Its caller has most likely given up. If the machine only slept, the caller is still there and sends it again.
    if (request.isLate && !isOwn && request.extra?.resent !== true) return request.refuse()
    request.span = this.hooks.observer?.serving(request, () => binding?.schemasOf?.(request))
    try {
      const refusal = this.refusalOf(request, binding)
      if (refusal) throw refusal
      if (!binding?.ready) return request.refuse()
      if (!link.trusted) request.audit()
      if (!link.trusted || !isOwn) this.checkLoad(request)
    } catch (error) {
      return request.fail(toFailure(error))
    }
    if (!this.gate || isOwn) return this.run(request)
    // What the gate holds back counts towards the limits too.
    let release: (() => void) | undefined = this.charge(request)
    const stopHolding = (): void => {
      release?.()
      release = undefined
    }
    request.onEnd(stopHolding)
    this.gate(request, () => {
      stopHolding()
      this.run(request)
    })
  }

  /** Applies a caller's new access, and ends what it now forbids. */
  regrant(caller: Caller, access: Access): void {
    caller.access = access
    for (const request of requestsOf(caller)) {
      const refusal = this.refusalOf(request, this.bindings.get(request.address))
      if (refusal) request.interrupt(refusal)
    }
  }

  /** The open requests at an address. Without one: all but the bus's own. */
  requests(address?: Address): IncomingRequest[] {
    return [...this.callers].flatMap(requestsOf).filter((request) => isAt(request, address))
  }

  /** Resolves once the handlers that are running now have returned, or after `ms`. */
  async drain(ms: number, address?: Address): Promise<void> {
    const waits = [...this.running.keys()]
      .filter((request) => isAt(request, address))
      .map((request) => new Promise<void>((resolve) => this.afterHandler(request, resolve)))
    if (waits.length > 0 && ms > 0) await this.env.clock.within(ms, Promise.all(waits))
  }

  afterHandler(request: IncomingRequest, callback: () => void): void {
    if (this.running.has(request)) this.running.set(request, [...(this.running.get(request) ?? []), callback])
    else callback()
  }

  private refusalOf(request: IncomingRequest, binding: Binding | undefined): BusError | undefined {
    if (binding?.refusalOf) return binding.refusalOf(request)
    const { caller, link, address, method } = request
    const { access } = caller
    if (mayCall(access, address, isService(address) ? method : undefined)) return undefined
    const visible = [...(binding?.members?.keys() ?? [])].filter((name) => mayCall(access, address, name))
    // The author's spelling would tell a caller that may see nothing here that the service exists.
    const label = (name: string): string => labelOf(address, name, visible.length > 0 ? binding?.name : undefined)
    return forbidden(link.remote, 'call', label(method), didYouMean(label(method), visible.map(label)))
  }

  private checkLoad(request: IncomingRequest): void {
    const { caller } = request
    const limit = LIMIT_OF_KIND[request.kind]
    if (caller.load[limit] >= caller.env.limits[limit]) throw caller.overloaded(request.label, limit)
    if (caller.heldBytes > 0) caller.checkRoom(request.bytes, request.label)
  }

  /** Counts it towards its caller's load. Returns what takes it off again. */
  private charge({ caller, kind, bytes }: IncomingRequest): () => void {
    caller.load[LIMIT_OF_KIND[kind]]++
    caller.heldBytes += bytes
    return () => {
      caller.load[LIMIT_OF_KIND[kind]]--
      caller.heldBytes -= bytes
    }
  }

  private run(request: IncomingRequest): void {
    if (request.span) request.span.run(() => this.runHandler(request))
    else this.runHandler(request)
  }

  private runHandler(request: IncomingRequest): void {
    const binding = this.bindings.get(request.address)
    if (!binding?.ready) return request.refuse()
    let result: unknown
    try {
      request.substitute = this.substituteFor?.(request)
      const intercepts = this.interceptors.length > 0 && !isReserved(request.address)
      result = intercepts
        ? intercept(this.interceptors, request, () => binding.handle(request))
        : binding.handle(request)
      if (isThenable(result)) return this.await(request, result)
    } catch (error) {
      return this.fail(request, error)
    }
    this.succeed(request, result)
  }

  private await(request: IncomingRequest, result: PromiseLike<unknown>): void {
    const { clock } = this.env
    const release = this.charge(request)
    this.running.set(request, undefined)
    if (!request.link.local) clock.add(request)
    const finish = (settle: Settle, outcome: unknown): void => {
      clock.remove(request)
      release()
      settle.call(this, request, outcome)
      const waiting = this.running.get(request)
      this.running.delete(request)
      if (waiting) for (const callback of waiting) callback()
    }
    Promise.resolve(result).then(
      (value) => finish(this.succeed, value),
      (error) => finish(this.fail, error),
    )
  }

  private afterEmits(request: IncomingRequest, settle: Settle, outcome: unknown): void {
    void request.pendingEmits?.then(() => settle.call(this, request, outcome))
    request.follow(undefined)
  }

  private succeed(request: IncomingRequest, result: unknown): void {
    if (request.pendingEmits) return this.afterEmits(request, this.succeed, result)
    request.succeed(result)
    // A subscription, or a result that is still leaving in chunks.
    if (!request.ended) request.onEnd(this.charge(request))
  }

  private fail(request: IncomingRequest, error: unknown): void {
    if (request.pendingEmits) return this.afterEmits(request, this.fail, error)
    const failure = toFailure(error, request.declared)
    const code = codeOf(failure)
    if (!request.ended && !request.isReported && (code === 'INTERNAL_ERROR' || code === 'BAD_RESULT')) {
      this.env.report.error(`${request.label} failed for "${request.link.remote.name}":`, error)
    }
    request.fail(failure)
  }
}

export function requestsOf({ link }: Caller): IncomingRequest[] {
  return link.incoming.values() as IncomingRequest[]
}

function isAt(request: IncomingRequest, address: Address | undefined): boolean {
  return address === undefined ? !isReserved(request.address) : request.address === address
}
