import { chain, isThenable, type MaybePromise, noop } from '../../base/async.js'
import { BusError } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import type { Errors, Member } from '../../contract/contract.js'
import { repliesTransform } from '../../contract/describe.js'
import type { Schema } from '../../contract/schema/standard.js'
import { parse, parseReply } from '../../contract/schema.js'
import type { Action } from '../../contract/types.js'
import { isWeb } from '../../protocol/identity.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { typeOf } from '../../values/registry.js'
import type { Handler, IncomingRequest } from './request.js'

/** A member of a service that is up. */
export interface ServedMember {
  /** What the service's set-up is given for it, by section: an event's `{ emit }` becomes `service.emit.name`. */
  readonly controls?: Readonly<Record<string, unknown>>
  /** Takes the handler that the set-up has returned. A member without this needs none. */
  setHandler?(handler: Handler): void
  /** Runs before the set-up, as to load what is stored. */
  prepare?(): Promise<void>
  /** Runs once the set-up has succeeded. */
  started?(): void
  /** Runs as the service begins to stop, to end work that is no call. The stop waits a while for what it returns. */
  interrupt?(reason: BusError): Promise<unknown> | undefined
  /** Runs when the service stops: after its calls have ended, and before its `onStop` callbacks. */
  stop?(): Promise<void>
  /** Gives the result, or a promise of it. */
  handle(request: IncomingRequest): unknown
}

type HandledDefinition = Member & { readonly input?: Schema; readonly errors: Errors }

function isEmpty(params: unknown): boolean {
  if (params === undefined || params === null) return true
  return (
    isObject(params) &&
    Object.getPrototypeOf(Object.getPrototypeOf(params)) === null &&
    Object.keys(params).length === 0
  )
}

/** A copy, since the handler may throw one error object many times. */
export function withData(error: BusError, data: unknown): BusError {
  return Object.defineProperties(Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error)), {
    ...Object.getOwnPropertyDescriptors(error),
    stack: { value: error.stack, writable: true, configurable: true },
    data: { value: data, writable: true, enumerable: true, configurable: true },
  })
}

/** A member with a handler: it parses the params, and checks the replies. A subclass says how the handler answers. */
export abstract class HandledMember<M extends HandledDefinition> implements ServedMember {
  protected readonly action: Action = 'call'
  private handler: Handler = noop
  private readonly badParams: string
  private readonly badReply: string

  constructor(
    protected readonly name: string,
    protected readonly member: M,
  ) {
    this.badParams = `Bad params for ${name}`
    this.badReply = `Bad reply from ${name}`
  }

  /** Calls `handler`, and gives what the exchange ends with. */
  protected abstract answer(request: IncomingRequest, handler: Handler, params: unknown): unknown

  setHandler(handler: Handler): void {
    this.handler = handler
  }

  handle(request: IncomingRequest): unknown {
    request.declared = this.member.errors
    const params = this.parseInput(request)
    if (!this.member.input || !isThenable(params)) return this.admit(request, params)
    return params.then((late) => request.ended || this.admit(request, late))
  }

  protected parseInput(request: IncomingRequest): unknown {
    const { input } = this.member
    if (!input && !isEmpty(request.params)) {
      const issues = [{ path: [], message: 'Expected no params' }]
      throw new BusError('BAD_PARAMS', `${this.badParams}: it takes no params. Leave them out.`, { data: { issues } })
    }
    return input && parse(input, request.params, 'BAD_PARAMS', this.badParams, 'params')
  }

  /** A result or an item goes straight to `packMessage`, so it may come back as a draft. */
  protected checkReply(request: IncomingRequest, schema: Schema | undefined, value: unknown, root: string): unknown {
    const asDraft = root === 'item' || (root === 'result' && !request.isIntercepted)
    const parsed = schema && parseReply(schema, value, sendLimitsOf(request.env), this.badReply, root, asDraft)
    // Only a page's replies are parsed a second time, so only a page ever leaves them unparsed.
    const staysUnparsed = request.extra?.unparsed === true && isWeb(request.env.self) && repliesTransform(this.member)
    return schema && staysUnparsed ? chain(parsed, () => value) : parsed
  }

  /** A declared error's data is a reply like any other. */
  protected rethrow(request: IncomingRequest, error: unknown): MaybePromise<never> {
    const { errors } = this.member
    if (!(error instanceof BusError) || !Object.hasOwn(errors, error.code)) throw error
    return chain(this.checkReply(request, errors[error.code], error.data, 'data'), (data): never => {
      // A class with an `encode` of its own says what crosses, and may keep it in private fields.
      throw data === error.data || typeOf(error)?.encode ? error : withData(error, data)
    })
  }

  private admit(request: IncomingRequest, params: unknown): unknown {
    let admitted: MaybePromise<void>
    try {
      admitted = request.authorize(params, this.action)
    } catch (error) {
      return this.rethrow(request, error)
    }
    if (!isThenable(admitted)) return this.run(request, params)
    return admitted.then(
      () => request.ended || this.run(request, params),
      (error) => this.rethrow(request, error),
    )
  }

  private run(request: IncomingRequest, params: unknown): unknown {
    try {
      return this.answer(request, request.substitute ?? this.handler, params)
    } catch (error) {
      return this.rethrow(request, error)
    }
  }
}
