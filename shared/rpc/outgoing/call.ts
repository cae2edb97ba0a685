import { attempt, isThenable, noop, soon } from '../../base/async.js'
import { type BusError, badParams, ProtocolError } from '../../base/bus-error.js'
import { Sequencer } from '../../base/sequencer.js'
import { parseMethodName } from '../../contract/address.js'
import { checkCallDefaults, type Method } from '../../contract/contract.js'
import { replySchemaOf } from '../../contract/describe.js'
import { checkNotOptions } from '../../contract/slips.js'
import type { CallOptions, Target } from '../../contract/types.js'
import {
  CALL,
  CHUNK,
  CREDIT,
  GET,
  ITEM,
  MAX_NAME_LENGTH,
  PROGRESS,
  PUBLISH,
  READY,
  type ServerFrame,
} from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { packMessage } from '../../values/codec/pack-message.js'
import { fromCall } from '../../values/failure.js'
import type { Packed } from '../../values/pack.js'
import { UNLIMITED } from '../../values/value-limits.js'
import { ChunkAssembler, release } from './chunk-assembler.js'
import type { RequestLedger, SettledCall } from './ledger.js'
import { readReply } from './replies.js'
import { OutgoingRequest, type RequestRoute, type RequestSpec } from './request.js'
import type { CarriedContext } from './spec.js'
import { observeCall } from './spec.js'

const NO_OPTIONS: CallOptions = {}
const PARAMS = { root: 'params' }

/** A request with one answer: a call, a send, a publish or a control operation. */
class CallRequest extends OutgoingRequest {
  /** The large text and bytes of the result, with the id of the attempt that they belong to. */
  private chunks: { readonly link: Link; readonly id: number; readonly assembler: ChunkAssembler } | undefined
  /** Keeps progress in order, and ahead of the result, under an async schema. */
  private progress: Sequencer | undefined
  promise: Promise<unknown> | undefined
  declare private named?: SettledCall['named']
  declare private answeredOn?: Link

  constructor(
    ledger: RequestLedger,
    spec: RequestSpec,
    options: CallOptions,
    private readonly resolve: (value: unknown) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    super(ledger, spec, options, true)
  }

  override endWithScope(reason: BusError): void {
    // Whoever made the call has gone, and may never have awaited it.
    soon(() => this.promise?.catch(noop))
    super.endWithScope(reason)
  }

  /** Main's own publishes are delivered as they are made, and never pile up. */
  protected override countsTowardsLimit(): boolean {
    return this.kind === PUBLISH ? this.ledger.env.self.kind !== 'main' : super.countsTowardsLimit()
  }

  protected onFrame(link: Link, frame: ServerFrame): void {
    if (frame[0] === CHUNK) {
      const assembler = this.assemblerOn(link) ?? new ChunkAssembler(link.trusted ? UNLIMITED : link.env.limits)
      this.chunks = { link, id: this.id, assembler }
      assembler.add(frame[2], frame[3], frame[4])
      link.send([CREDIT, this.id, 0, 1])
      link.outbox.flush()
      if (link.trusted) release(frame[4])
    } else if (frame[0] === PROGRESS) {
      const schema = (this.member as Partial<Method> | undefined)?.progress
      const progress = readReply(this, link, link.admit(frame[2], 'progress'), schema, 'progress')
      link.send([CREDIT, this.id, 1, 0])
      this.renewDeadline()
      this.progress ??= new Sequencer()
      const told = this.progress.run(progress, (value) => this.tellProgress(value))
      if (isThenable(told)) told.then(undefined, (error) => this.fail(error))
    } else if (frame[0] === READY && this.isRelayed) this.isAnsweredByPage = true
    else if (frame[0] === ITEM && Array.isArray(frame[3])) this.named = { link, versions: frame[3] }
    else throw new ProtocolError('a frame that no call takes')
  }

  protected onResult(link: Link, value: Packed): void {
    const schema = this.member && replySchemaOf(this.member)
    if (this.options.optimistic) this.answeredOn = link
    const isUnset = this.kind === GET && value === undefined
    const bulk = this.chunks && this.assemblerOn(link)?.finish()
    const result = isUnset ? value : readReply(this, link, link.admit(value, 'result'), schema, 'result', bulk)
    if (!this.progress && !isThenable(result)) return this.succeed(result)
    const settled = (this.progress ?? new Sequencer()).run(result, (late) => this.succeed(late))
    if (isThenable(settled)) settled.then(undefined, (error) => this.fail(error))
  }

  protected onFailure(error: unknown): void {
    if (this.named || this.options.optimistic) this.afterMirrors(undefined, () => this.reject(fromCall(error)))
    else this.reject(fromCall(error))
  }

  /** A call settles with its changes in place in this peer's mirrors. */
  private afterMirrors(succeededOn: Link | undefined, settle: () => void): void {
    const inPlace = this.ledger.watcher?.settle(this, { named: this.named, succeededOn })
    if (inPlace) void inPlace.then(settle)
    else settle()
  }

  private assemblerOn(link: Link): ChunkAssembler | undefined {
    return this.chunks?.link === link && this.chunks.id === this.id ? this.chunks.assembler : undefined
  }

  private succeed(result: unknown): void {
    if (this.ended) return
    this.finish()
    if (this.named || this.answeredOn) this.afterMirrors(this.answeredOn, () => this.resolve(result))
    else this.resolve(result)
  }

  private tellProgress(progress: unknown): void {
    const report = (error: unknown): void => this.ledger.env.report.error(`onProgress of ${this.label} threw:`, error)
    if (!this.ended) attempt(() => this.options.onProgress?.(progress), noop, report)
  }
}

/** Starts a request whose value is packed already. */
export function startCall(ledger: RequestLedger, spec: RequestSpec, options: CallOptions): Promise<unknown> {
  let request!: CallRequest
  const promise = new Promise((resolve, reject) => {
    request = new CallRequest(ledger, spec, options, resolve, reject)
    if (options.optimistic) ledger.watcher?.guess(request, options.optimistic)
    request.start()
  })
  request.promise = promise
  return promise
}

/** The part of a spec that says which peer to go to. */
export function aimAt({ env }: RequestLedger, peer: Target | undefined): Pick<RequestSpec, 'target' | 'targetExisted'> {
  return peer === undefined ? {} : { target: env.nameOf(peer), targetExisted: typeof peer === 'object' }
}

/** Checks the options, copies the params and starts the call. Whatever is wrong becomes a rejection. */
export function call(
  ledger: RequestLedger,
  base: RequestSpec,
  params: unknown,
  given: CallOptions | null | undefined,
): Promise<unknown> {
  try {
    const { kind, address, method, route, spelled, member, defaults, scope, context } = base
    if (method.length > MAX_NAME_LENGTH)
      throw badParams(`A method or a verb has at most ${MAX_NAME_LENGTH} characters.`)
    checkNotOptions(member, method, params)
    const options = given ?? NO_OPTIONS
    if (given) checkCallDefaults(given)
    const { target, targetExisted } = options.peer === undefined ? base : aimAt(ledger, options.peer)
    let extra = options.onProgress ? { ...base.extra, progress: true } : base.extra
    if (options.optimistic) extra = { ...extra, optimistic: true }
    const value = packMessage(params, sendLimitsOf(ledger.env), PARAMS)
    const spec = {
      kind,
      address,
      method,
      route,
      spelled,
      value,
      extra,
      target,
      targetExisted,
      member,
      defaults,
      scope,
      context,
    }
    return startCall(ledger, spec, options)
  } catch (error) {
    const { observer } = ledger.hooks
    if (observer) observeCall(observer, base)?.end({ error })
    return Promise.reject(fromCall(error))
  }
}

/** Calls 'namespace.method', without its contract. */
export function invoke(
  ledger: RequestLedger,
  route: RequestRoute,
  name: string,
  params: unknown,
  options: CallOptions | undefined,
  context?: CarriedContext,
): Promise<unknown> {
  try {
    const [address, method] = parseMethodName(name)
    const spelled = name.slice(0, -method.length - 1)
    return call(ledger, { kind: CALL, address, method, route, spelled, context }, params, options)
  } catch (error) {
    return Promise.reject(fromCall(error))
  }
}
