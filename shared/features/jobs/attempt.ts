import { markHandled, noop } from '../../base/async.js'
import { BusError } from '../../base/bus-error.js'
import { afterMicrotasks } from '../../base/scheduling.js'
import type { Update } from '../../contract/live.js'
import type { PeerInfo } from '../../contract/peer-info.js'
import { parse, parseReply, transforms } from '../../contract/schema.js'
import type { AuthorizeCall, Call } from '../../contract/types.js'
import type { Control, ParamsOf } from '../../protocol/control.js'
import { CALL, GET, SEND } from '../../protocol/frames.js'
import { isWeb } from '../../protocol/identity.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { ContextCell } from '../../rpc/context/cell.js'
import { CallContext } from '../../rpc/incoming/call-context.js'
import { withData } from '../../rpc/incoming/handled-member.js'
import type { MemberOwner } from '../../rpc/member-kind.js'
import { Scope } from '../../rpc/outgoing/scope.js'
import { codeOf, packFailure, rethrowAsOwn, toFailure, unpackFailure } from '../../values/failure.js'
import { typeOf } from '../../values/registry.js'
import { encodeValue } from '../../values/tagged-json.js'
import type { JobHostOps, JobPeerOps, Parsed } from './operations.js'
import { checkState, type JobDefinition } from './options.js'
import type { Row } from './replica.js'
import { decode, encodeParsed, titleOf } from './run-values.js'
import { StateSender } from './state-sender.js'

export type JobHandler = (input: unknown, job: JobContext) => unknown
type End = ParamsOf<JobHostOps['finishRun']>['end']

/** A handler's `job`. Like `call`, it works when destructured. */
export class JobContext extends CallContext {
  readonly #attempt: Attempt
  readonly id: string
  readonly resumed: boolean
  readonly set: (update: Update<unknown>) => void
  readonly checkpoint: () => Promise<void>

  constructor(attempt: Attempt) {
    super(attempt)
    this.#attempt = attempt
    this.id = attempt.begun.id
    this.resumed = attempt.begun.resumed
    this.set = (update): void => attempt.set(update)
    this.checkpoint = (): Promise<void> => markHandled(attempt.checkpoint())
  }

  get state(): unknown {
    return this.#attempt.state
  }
}

/**
 * One call of a job's handler.
 *
 *     running → over                  the handler returns, or the run is cancelled or fails
 *     running → stopping → over       its service stops, and a durable run may still make a checkpoint
 */
export class Attempt {
  readonly kind = CALL
  readonly link: { readonly remote: PeerInfo }
  private phase: 'running' | 'stopping' | 'over' = 'running'
  private readonly host: Control<JobHostOps>
  private readonly controller = new AbortController()
  private readonly scope = new Scope()
  private boundUse: Call['use'] | undefined
  private readonly sender: StateSender

  constructor(
    private readonly job: JobDefinition,
    private readonly owner: MemberOwner,
    private readonly row: Row,
    readonly begun: ParamsOf<JobPeerOps['beginRun']>,
  ) {
    this.host = owner.uplink
    this.link = { remote: row.starter.peer as PeerInfo }
    this.sender = new StateSender(owner, begun.attempt, row.record.state)
  }

  get state(): unknown {
    return this.sender.state
  }

  get address(): string {
    return this.owner.address
  }

  get namespace(): string {
    return this.owner.options.contract.$namespace
  }

  get method(): string {
    return this.job.field
  }

  get params(): unknown {
    return this.row.input.value
  }

  get context(): unknown {
    return this.row.starter.context
  }

  get meta(): unknown {
    return this.job.member.meta
  }

  get signal(): AbortSignal {
    return this.controller.signal
  }

  get use(): Call['use'] {
    this.boundUse ??= this.owner.server.bindClients(this.scope, new ContextCell(this.row.starter.wholeContext))
    return this.boundUse
  }

  remainingMs(): number {
    return Infinity
  }

  progress(): void {}

  /** Runs the handler, and tells the host how it ended. It never rejects. `answered` says when starts have their answers. */
  async run(handler: JobHandler, answered: () => Promise<unknown> | undefined): Promise<void> {
    let end: End
    try {
      if (this.begun.isRestarted) await this.authorize()
      await this.letOthersLeave(answered)
      if (this.phase === 'running') {
        const output = await handler(decode<Parsed>(this.row.record.input).value, new JobContext(this))
        if (this.phase === 'running') end = await this.endWith(output)
      }
    } catch (error) {
      if (this.phase === 'running') end = await this.failWith(error)
    }
    if (this.phase !== 'running') end = undefined
    if (end) void this.flush()
    this.phase = 'over'
    this.sender.close()
    const reason = new BusError('CANCELLED', `${this.title}, which opened this, has ended.`)
    if (!this.signal.aborted) this.scope.close(reason, (kind) => kind === CALL || kind === SEND || kind === GET)
    if (this.owner.uplink.isConnected)
      await this.host.ask('finishRun', { attempt: this.begun.attempt, end }).catch(noop)
  }

  /** Tells the handler to stop. After `PEER_GONE`, a durable run still takes changes. */
  abort(reason: BusError): void {
    if (this.phase === 'over') return
    const mayGoOn = reason.code === 'PEER_GONE' && this.job.plan.durable && this.owner.uplink.isConnected
    this.phase = mayGoOn ? 'stopping' : 'over'
    if (!mayGoOn) this.sender.close()
    this.controller.abort(reason)
    this.scope.close(new BusError('CANCELLED', `${this.title}, which opened this, has been stopped.`))
  }

  set(update: Update<unknown>): void {
    if (this.phase === 'over') return
    const { state } = this
    this.sender.set(checkState(this.job, this.owner.env, typeof update === 'function' ? update(state) : update, state))
  }

  async checkpoint(): Promise<void> {
    if (this.phase === 'over') throw this.signal.reason ?? new BusError('CANCELLED', `${this.title} has ended.`)
    await this.sender.checkpoint().catch(rethrowAsOwn)
  }

  /** Gives the host the present state, ahead of whatever this process says next. */
  flush(): Promise<void> | undefined {
    return this.sender.flush()
  }

  private get title(): string {
    return titleOf(this.job.name, this.begun.id)
  }

  /** The handler may keep the thread, and neither the reply to `start` nor the run's new status must wait for it. */
  private async letOthersLeave(answered: () => Promise<unknown> | undefined): Promise<void> {
    // The host's word to begin comes ahead of its answer to the start, and may come in an earlier message.
    await answered()
    await new Promise<void>(afterMicrotasks)
    for (const link of this.owner.links.all) if (!link.local) link.outbox.flush()
  }

  private async authorize(): Promise<void> {
    const { options } = this.owner
    if (typeof options.authorize !== 'function') return
    const { action, run } = this.row.question('start')
    const call = Object.assign(new CallContext(this), { action, run }) as unknown as AuthorizeCall
    if ((await options.authorize(call)) === true) return
    throw new BusError('FORBIDDEN', `${this.title} was not resumed: \`authorize\` refused it.`, {
      data: { reason: 'authorize' },
    })
  }

  private async endWith(given: unknown): Promise<End> {
    const { name, member } = this.job
    const limits = sendLimitsOf(this.owner.env)
    const value = member.output && (await parseReply(member.output, given, limits, `Bad reply from ${name}`, 'output'))
    return { status: 'done', outcome: encodeParsed(member.output, { value, given }, limits, 'output') }
  }

  private async failWith(thrown: unknown): Promise<End> {
    const { env } = this.owner
    const failure = toFailure(await this.withCheckedData(thrown), this.job.member.errors)
    const code = codeOf(failure)
    if (code === 'INTERNAL_ERROR' || code === 'BAD_RESULT') env.report.error(`${this.title} failed:`, thrown)
    return { status: 'failed', outcome: encodeValue(unpackFailure(packFailure(failure, sendLimitsOf(env), false))) }
  }

  /** A declared error's data is checked like an output. */
  private async withCheckedData(error: unknown): Promise<unknown> {
    const { name, member } = this.job
    const schema = error instanceof BusError && Object.hasOwn(member.errors, error.code) && member.errors[error.code]
    if (!schema) return error
    try {
      const data = await parse(schema, error.data, 'BAD_RESULT', `Bad reply from ${name}`, 'data')
      // What a page sends is parsed by its receiver, and a class with an `encode` of its own says what crosses.
      const staysAsItIs = (transforms(schema) && isWeb(this.owner.env.self)) || typeOf(error)?.encode
      return staysAsItIs ? error : withData(error, data)
    } catch (refusal) {
      return refusal
    }
  }
}
