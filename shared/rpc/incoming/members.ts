import { askStub, isStubbed } from '../../../testing/driver/probe.js'
import { attempt, chain, isThenable, type MaybePromise, noop } from '../../base/async.js'
import { BusError, badParams } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { parseMethodName } from '../../contract/address.js'
import type { BusEvent, Channel, Member, Method, Stream } from '../../contract/contract.js'
import { replySchemaOf } from '../../contract/describe.js'
import { parse, type Schema } from '../../contract/schema.js'
import { openIncoming, pump } from '../../features/streams/server.js'
import type { Core } from '../../peer/core.js'
import { CALL, CHANNEL, GET, SEND, STREAM, SUBSCRIBE } from '../../protocol/frames.js'
import { isWeb } from '../../protocol/identity.js'
import { duplicate, type Packed, pack } from '../../values/pack.js'
import { typeOf } from '../../values/registry.js'
import { unpack } from '../../values/unpack.js'
import { repliesTransform } from '../outgoing/routed.js'
import type { CallContext } from './call-context.js'
import type { IncomingRequest } from './request.js'

// Each kind of contract member, served: its params parsed, its handler run and its replies checked.

export type Handler = (params: unknown, call: CallContext) => unknown

export interface ServedMember {
  handle(served: IncomingRequest): unknown
}

const KINDS_TAKEN: Record<Member['kind'], readonly number[]> = {
  method: [CALL, SEND],
  stream: [STREAM],
  channel: [CHANNEL],
  event: [SUBSCRIBE, GET],
}

function checkKind(served: IncomingRequest, member: Member, name: string): void {
  if (KINDS_TAKEN[member.kind].includes(served.kind)) return
  const article = member.kind === 'event' ? 'an' : 'a'
  throw new BusError(
    'METHOD_NOT_FOUND',
    `${name} is ${article} ${member.kind}. Reach it as one, through peer.use(contract).`,
  )
}

/** Only a page's replies are parsed a second time, so only a page ever leaves them unparsed. */
function wantsUnparsed(served: IncomingRequest, member: Member): boolean {
  return served.extra?.unparsed === true && isWeb(served.core.self) && repliesTransform(member)
}

function isEmpty(params: unknown): boolean {
  if (params === undefined || params === null) return true
  return (
    isObject(params) &&
    Object.getPrototypeOf(Object.getPrototypeOf(params)) === null &&
    Object.keys(params).length === 0
  )
}

/** A copy, since the handler may throw one error object many times. */
function withData(error: BusError, data: unknown): BusError {
  return Object.defineProperties(Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error)), {
    ...Object.getOwnPropertyDescriptors(error),
    stack: { value: error.stack, writable: true, configurable: true },
    data: { value: data, writable: true, enumerable: true, configurable: true },
  })
}

/** A method, a stream or a channel. */
export class HandledMember implements ServedMember {
  private readonly badParams: string
  private readonly badReply: string

  constructor(
    private readonly name: string,
    private readonly member: Method | Stream | Channel,
    private readonly handler: Handler,
  ) {
    this.badParams = `Bad params for ${name}`
    this.badReply = `Bad reply from ${name}`
  }

  handle(served: IncomingRequest): unknown {
    const { member } = this
    checkKind(served, member, this.name)
    served.declared = member.errors
    if (!member.input && !isEmpty(served.params)) {
      const issues = [{ path: [], message: 'Expected no params' }]
      throw new BusError('BAD_PARAMS', `${this.badParams}: it takes no params. Leave them out.`, { data: { issues } })
    }
    const params = member.input && parse(member.input, served.params, 'BAD_PARAMS', this.badParams, 'params')
    return isThenable(params) ? params.then((late) => served.ended || this.run(served, late)) : this.run(served, params)
  }

  private run(served: IncomingRequest, params: unknown): unknown {
    const { member } = this
    const { call } = served
    if (member.kind === 'channel') {
      call.incoming = openIncoming(served, (item) =>
        parse(member.send, item, 'BAD_PARAMS', `Bad item for ${this.name}`, 'item'),
      )
    } else if (member.kind === 'method' && member.progress) {
      call.checkProgress = (progress, send): void => {
        const sent = chain(this.checkReply(served, member.progress, progress, 'progress'), send)
        if (isThenable(sent)) sent.then(undefined, (error) => served.interrupt(error))
      }
    }
    try {
      const returned = isStubbed(served) ? askStub(served, params) : this.handler(params, call)
      if (member.kind === 'method' && !isThenable(returned))
        return this.checkReply(served, member.output, returned, 'result')
      return this.settle(served, returned)
    } catch (error) {
      return this.rethrow(served, error)
    }
  }

  private async settle(served: IncomingRequest, returned: unknown): Promise<unknown> {
    const schema = replySchemaOf(this.member)
    try {
      const value = isThenable(returned) ? await returned : returned
      if (this.member.kind === 'method') return this.checkReply(served, schema, value, 'result')
      return await pump(served, value, (item) => this.checkReply(served, schema, item, 'item'))
    } catch (error) {
      return this.rethrow(served, error)
    }
  }

  private checkReply(
    served: IncomingRequest,
    schema: Schema | undefined,
    value: unknown,
    root: string,
  ): MaybePromise<unknown> {
    const parsed = schema && parse(schema, value, 'BAD_RESULT', this.badReply, root)
    return schema && served.extra && wantsUnparsed(served, this.member) ? chain(parsed, () => value) : parsed
  }

  /** A declared error's data is a reply like any other. */
  private rethrow(served: IncomingRequest, error: unknown): MaybePromise<never> {
    const { errors } = this.member
    if (!(error instanceof BusError) || !Object.hasOwn(errors, error.code)) throw error
    return chain(this.checkReply(served, errors[error.code], error.data, 'data'), (data): never => {
      // A class with an `encode` of its own says what crosses, and may keep it in private fields.
      throw data === error.data || typeOf(error)?.encode ? error : withData(error, data)
    })
  }
}

interface PackedEvent {
  parsed: Packed
  unparsed: Packed
}

/** An event, its subscribers and its retained value. */
export class EventMember implements ServedMember {
  private readonly subscribers = new Set<IncomingRequest>()
  private readonly badData: string
  private retained: PackedEvent | undefined

  constructor(
    private readonly core: Core,
    private readonly name: string,
    private readonly member: BusEvent,
  ) {
    this.badData = `Bad data for the event ${name}`
  }

  handle(served: IncomingRequest): unknown {
    checkKind(served, this.member, this.name)
    if (served.kind === GET) {
      if (!this.member.retain) throw badParams(`${this.name} keeps no value. Declare it with { retain: true }.`)
      return this.retained && unpack(duplicate(this.variantFor(served, this.retained)))
    }
    this.subscribers.add(served)
    served.onEnd(() => this.subscribers.delete(served))
    served.onCatchUp = (): void => {
      if (this.retained) served.sendEvent(this.variantFor(served, this.retained))
    }
    served.onCatchUp()
    return served.accept()
  }

  readonly emit = (data: unknown): void => {
    const parsed = this.member.data && parse(this.member.data, data, 'BAD_RESULT', this.badData, 'data')
    if (!isThenable(parsed)) return this.send(parsed, data)
    Promise.resolve(parsed)
      .then((late) => this.send(late, data))
      .catch((error) => this.core.report.error(error))
  }

  private send(parsed: unknown, unparsed: unknown): void {
    const { core, member } = this
    const isHeard = this.subscribers.size > 0 || member.retain
    if (!isHeard && !core.tracer) return
    // Tracing must not make an emit fail that nobody hears.
    if (!isHeard) return attempt(() => this.trace(pack(parsed, core.limits), noop), noop, noop)
    const packed = pack(parsed, core.limits, { root: 'data' })
    const differs = isWeb(core.self) && repliesTransform(member)
    const event = { parsed: packed, unparsed: differs ? pack(unparsed, core.limits, { root: 'data' }) : packed }
    if (member.retain) this.retained = event
    if (core.tracer) this.trace(packed, this.deliver.bind(this, event))
    else this.deliver(event)
  }

  private deliver(event: PackedEvent): void {
    for (const served of this.subscribers) served.sendEvent(this.variantFor(served, event))
  }

  private trace(data: Packed, deliver: () => void): void {
    this.core.tracer?.emitting(...parseMethodName(this.name), data, this.member.data, deliver)
  }

  private variantFor(served: IncomingRequest, event: PackedEvent): Packed {
    return served.extra?.unparsed === true ? event.unparsed : event.parsed
  }
}
