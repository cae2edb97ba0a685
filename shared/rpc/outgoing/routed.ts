import { chain, type MaybePromise } from '../../base/async.js'
import { BusError, pastLimit } from '../../base/bus-error.js'
import { type Address, labelOf } from '../../contract/address.js'
import type { CallDefaults, Member } from '../../contract/contract.js'
import { replySchemaOf } from '../../contract/describe.js'
import { parse, type Schema, transforms } from '../../contract/schema.js'
import type { Core } from '../../peer/core.js'
import type { Provider } from '../../protocol/control.js'
import { type Extra, type Kind, LIMIT_OF_KIND } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import { unpackFailure } from '../../values/failure.js'
import type { Packed } from '../../values/pack.js'
import { type Bulk, unpack } from '../../values/unpack.js'

export interface Request {
  readonly kind: Kind
  readonly address: Address
  readonly method: string
  /** The namespace in the caller's letter case, for messages. */
  readonly spelled?: string
  readonly value?: Packed
  readonly extra?: Extra
  /** The name of the peer to go to. */
  readonly target?: string
  /** The target is known to have existed, so its absence means that it has gone. */
  readonly targetExisted?: boolean
  readonly member?: Member
  /** The schema of a typed topic. */
  readonly data?: Schema
  readonly defaults?: CallDefaults
  /** Ends a subscription when the service that made it stops. */
  readonly stopped?: AbortSignal
  /** Skips routing. */
  readonly link?: Link
}

/** Whether a member's replies would come out wrong if both ends parsed them. */
export function repliesTransform(member: Member): boolean {
  const progress = member.kind === 'method' ? member.progress : undefined
  const errors = member.kind === 'event' ? [] : Object.values(member.errors)
  return [replySchemaOf(member), progress, ...errors].some((schema) => schema !== undefined && transforms(schema))
}

/** Something that a peer has asked for, and that the router finds a way for: a call, a stream or a subscription. */
export abstract class Routed {
  readonly order: number
  readonly address: Address
  target: string | undefined
  member: Member | undefined
  /** The directory entry that the host was last asked about. */
  askedAbout: readonly Provider[] | undefined
  /** A serving end has shown the directory to be out of date. */
  stale = false
  seenProvider: boolean
  awaitedLink: string | undefined
  ended = false
  protected counted = false

  constructor(
    protected readonly core: Core,
    readonly request: Request,
  ) {
    this.order = core.router.nextOrder()
    this.address = request.address
    this.target = request.target
    this.member = request.member
    this.seenProvider = request.targetExisted === true
  }

  get label(): string {
    return labelOf(this.address, this.request.method, this.request.spelled)
  }

  /** Goes as far as it can. The router calls it again whenever something changes while it waits. */
  abstract route(): void
  abstract fail(error: unknown): void

  /** Begins its part in a trace, if there is one. */
  trace(): void {}

  /** The host says that it can't be served. */
  refused(error: BusError): void {
    this.fail(error)
  }

  /** This peer has lost the host. */
  disconnected(reason: BusError): void {
    this.fail(reason)
  }

  /** Takes what the directory knows of the member. */
  learn(provider: Provider): void {
    const members = provider.contract?.$members
    if (members && Object.hasOwn(members, this.request.method)) this.member ??= members[this.request.method]
  }

  protected count(): void {
    const limit = LIMIT_OF_KIND[this.request.kind]
    const { router, limits } = this.core
    if (router.load[limit] - router.onLinks[limit] >= limits[limit]) throw this.overloaded()
    router.load[limit]++
    this.counted = true
  }

  protected overloaded(): BusError {
    const limit = LIMIT_OF_KIND[this.request.kind]
    return pastLimit(
      'OVERLOADED',
      `${this.label} was not sent: what this peer has open`,
      limit,
      this.core.limits[limit],
    )
  }

  protected retire(): void {
    this.ended = true
    this.core.router.unpark(this)
    if (this.counted) this.core.router.load[LIMIT_OF_KIND[this.request.kind]]--
    this.counted = false
  }

  protected extraFor(link: Link): Extra | undefined {
    const { extra } = this.request
    return !link.trusted && this.member && repliesTransform(this.member) ? { ...extra, unparsed: true } : extra
  }

  /** A value that `link.admit` has passed. What a page sent is parsed here, since its own checks prove nothing. */
  protected read(
    link: Link,
    value: Packed,
    schema: Schema | undefined,
    root: string,
    bulk?: Bulk[],
  ): MaybePromise<unknown> {
    const data = unpack(value, bulk)
    if (link.trusted || !this.member) return data
    return schema && parse(schema, data, 'BAD_RESULT', `Bad ${root} from ${this.label}`, root)
  }

  protected readFailure(link: Link, value: Packed): MaybePromise<Error> {
    const error = unpackFailure(link.admit(value, 'error'))
    const { member } = this
    if (link.trusted || !(error instanceof BusError) || !member || member.kind === 'event') return error
    if (!Object.hasOwn(member.errors, error.code)) return error
    const data = parse(
      member.errors[error.code] as Schema,
      error.data,
      'BAD_RESULT',
      `Bad error from ${this.label}`,
      'data',
    )
    return chain(data, (parsed) => Object.assign(error, { data: parsed }))
  }

  protected cancelled(signal: AbortSignal | undefined): BusError {
    return new BusError('CANCELLED', `${this.label} was cancelled.`, { cause: signal?.reason })
  }
}
