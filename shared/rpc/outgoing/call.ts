import { attempt, chain, isThenable, noop } from '../../base/async.js'
import { BusError, ProtocolError, quote } from '../../base/bus-error.js'
import type { Deadline } from '../../base/clock.js'
import type { CallDefaults, RetryOptions } from '../../contract/contract.js'
import { replySchemaOf } from '../../contract/describe.js'
import type { CallOptions } from '../../contract/types.js'
import type { Core } from '../../peer/core.js'
import type { Provider } from '../../protocol/control.js'
import { CHUNK, CREDIT, GET, PROGRESS, SEND, type ServerFrame } from '../../protocol/frames.js'
import { MAIN } from '../../protocol/identity.js'
import type { Link } from '../../protocol/link.js'
import { fromCall } from '../../values/failure.js'
import { duplicate, type Packed } from '../../values/pack.js'
import { Assembly } from './assembly.js'
import { Exchange } from './request.js'
import { retryDelayMs } from './retry.js'
import type { Request } from './routed.js'

/** One value for one request, within a deadline, with as many attempts as `retry` allows. */
class CallExchange extends Exchange implements Deadline {
  readonly hasDeadline = true
  dueAt = Infinity
  startedAt = 0
  before: Deadline | undefined
  after: Deadline | undefined
  private defaults: CallDefaults | undefined
  private attempts = 0
  private cancelDelay = noop
  private assembly: Assembly | undefined

  constructor(
    core: Core,
    request: Request,
    private readonly options: CallOptions,
    private readonly resolve: (value: unknown) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    super(core, request, options)
    this.defaults = request.defaults
    this.beginAttempt()
  }

  private get timeoutMs(): number {
    return this.options.timeoutMs ?? this.defaults?.timeoutMs ?? this.core.limits.timeoutMs
  }

  private get retry(): RetryOptions | undefined {
    return this.options.retry ?? this.defaults?.retry
  }

  override learn(provider: Provider): void {
    if (!this.member) super.learn(provider)
    this.defaults ??= provider.members?.get(this.request.method)
    // The limits may have arrived since the call was made, too.
    if (this.dueAt !== this.startedAt + this.timeoutMs) this.setDeadline()
  }

  expire(): void {
    // A send has no caller to disappoint, so it only gives up on finding a handler.
    if (this.link && this.request.kind === SEND) return
    this.fail(new BusError('TIMEOUT', `${this.label} got no answer in ${this.timeoutMs} ms. ${this.holdUp}`), true)
  }

  private get holdUp(): string {
    if (this.isQueued) return "It was still in its pool's queue."
    if (this.link) return 'Raise timeoutMs if it needs longer.'
    const peer = this.target ?? this.askedAbout?.[0]?.names[0]
    if (peer === undefined) return 'The host had not answered.'
    const check = peer === MAIN.name ? 'has host.start() run' : 'does that peer register it'
    return `Its service was not up in ${quote(peer)}: ${check}, and does its set-up end?`
  }

  protected remainingMs(now: number): number {
    return this.request.kind === SEND ? Infinity : Math.max(0, this.timeoutMs - (now - this.startedAt))
  }

  protected override valueToSend(): Packed {
    // Within one peer the handler gets the very object, and may change it.
    return this.retry && this.link?.local ? duplicate(this.request.value) : this.request.value
  }

  protected onFrame(link: Link, frame: ServerFrame): void {
    if (frame[0] === CHUNK) {
      this.assembly ??= new Assembly(this.core.limits)
      this.assembly.add(frame[2], frame[3], frame[4])
      link.send([CREDIT, this.id, 0, 1])
      link.outbox.flush()
    } else if (frame[0] === PROGRESS) {
      const schema = this.member?.kind === 'method' ? this.member.progress : undefined
      const progress = this.read(link, link.admit(frame[2], 'progress'), schema, 'progress')
      link.send([CREDIT, this.id, 1, 0])
      attempt(
        () => progress,
        (value) => this.tellProgress(value),
        (error) => this.fail(error),
      )
    } else throw new ProtocolError('a frame that no call takes')
  }

  protected onResult(link: Link, value: Packed): void {
    const schema = this.member && replySchemaOf(this.member)
    const isUnset = this.request.kind === GET && value === undefined
    const result = isUnset
      ? value
      : this.read(link, link.admit(value, 'result'), schema, 'result', this.assembly?.finish())
    if (isThenable(result))
      Promise.resolve(chain(result, (late) => this.succeed(late))).catch((error) => this.fail(error))
    else this.succeed(result)
  }

  protected onFailure(error: unknown): void {
    const { clock } = this.core
    const delayMs = retryDelayMs(this.retry, this.attempts, error)
    clock.remove(this)
    if (delayMs === undefined) return this.abort(error)
    this.cancelDelay = clock.after(delayMs, () => {
      this.beginAttempt()
      this.trace()
      this.route()
    })
  }

  protected override abort(error: unknown): void {
    if (this.ended) return
    this.span?.end({ error })
    this.withdraw()
    this.retire()
    this.reject(fromCall(error))
  }

  protected override retire(): void {
    super.retire()
    this.cancelDelay()
    this.core.clock.remove(this)
  }

  private beginAttempt(): void {
    this.attempts++
    this.assembly = undefined
    this.startedAt = this.core.clock.now()
    this.setDeadline()
  }

  private setDeadline(): void {
    this.dueAt = this.startedAt + this.timeoutMs
    this.core.clock.add(this)
  }

  private succeed(result: unknown): void {
    if (this.ended) return
    this.retire()
    this.resolve(result)
  }

  private tellProgress(progress: unknown): void {
    const report = (error: unknown): void => this.core.report.error(`onProgress of ${this.label} threw:`, error)
    if (!this.ended) attempt(() => this.options.onProgress?.(progress), noop, report)
  }
}

export function startCall(core: Core, request: Request, options: CallOptions): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const call = new CallExchange(core, request, options, resolve, reject)
    call.start(call.startedAt)
  })
}
