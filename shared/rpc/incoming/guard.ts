import { chain, isThenable, type MaybePromise } from '../../base/async.js'
import { BusError, quote } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import type { Schema } from '../../contract/schema/standard.js'
import type { Issue } from '../../contract/schema.js'
import type { Action } from '../../contract/types.js'
import { isWeb } from '../../protocol/identity.js'
import { codeOf } from '../../values/failure.js'
import { CallContext, type Interceptor } from './call-context.js'
import { intercept } from './intercept.js'
import type { IncomingRequest, Question, RequestGuard } from './request.js'

/** What `authorize` is given. It differs from the handler's `call` in its params, which are parsed. */
class AuthorizeView extends CallContext {
  constructor(
    request: IncomingRequest,
    private readonly question: Question,
    private readonly candidate: unknown,
  ) {
    super(request)
  }

  override get params(): unknown {
    return this.question.params
  }

  /** After a change this is the new context, which the handler sees only once it has been admitted. */
  override get context(): unknown {
    return this.candidate
  }

  get action(): Action {
    return this.question.action
  }

  get run(): unknown {
    return this.question.run
  }
}

export interface GuardOptions {
  readonly context: Schema | undefined
  readonly authorize: ((call: never) => unknown) | undefined
  readonly interceptors: readonly Interceptor[]
}

/**
 * A service's own checks, which run wherever it does: its context, its interceptors, and `authorize`.
 * `run` does the first two. Each member then parses its params, and asks `admit` through `request.authorize`.
 */
export class Guard implements RequestGuard {
  constructor(private readonly options: GuardOptions) {}

  run(request: IncomingRequest, handle: (request: IncomingRequest) => unknown): unknown {
    const { interceptors, context: schema } = this.options
    request.guard = this
    request.contextVersion = request.contextCell.version
    return chain(this.contextOf(request), (context) => {
      request.context = context
      if (schema) request.span?.identified(context, schema)
      if (request.ended) return undefined
      return interceptors.length === 0 ? handle(request) : intercept(interceptors, request, () => handle(request))
    })
  }

  admit(request: IncomingRequest, question: Question): MaybePromise<void> {
    const { version } = request.contextCell
    const check = (context: unknown): MaybePromise<void> =>
      chain(this.ask(request, question, context), (answer) => {
        // The answer is about a context that has since been replaced.
        if (request.contextCell.version !== version) return this.admit(request, question)
        if (answer !== true) throw refusal(request, answer)
        request.context = context
        request.contextVersion = version
        request.admitted = question
      })
    const refuse = (error: unknown): never => {
      request.isRefused = true
      throw error
    }
    try {
      const checked =
        request.contextVersion === version ? check(request.context) : chain(this.contextOf(request), check)
      return isThenable(checked) ? checked.then(undefined, refuse) : checked
    } catch (error) {
      return refuse(error)
    }
  }

  allows(request: IncomingRequest, question: Question): MaybePromise<boolean> {
    try {
      const answer = this.ask(request, question, request.context)
      if (!isThenable(answer)) return answer === true
      return answer.then(
        (late) => late === true,
        () => false,
      )
    } catch {
      return false
    }
  }

  get authorizes(): boolean {
    return this.options.authorize !== undefined
  }

  private ask(request: IncomingRequest, question: Question, context: unknown): unknown {
    const { authorize } = this.options
    return authorize && !question.isByRow ? authorize(new AuthorizeView(request, question, context) as never) : true
  }

  private contextOf(request: IncomingRequest): MaybePromise<unknown> {
    const schema = this.options.context
    if (!schema) return undefined
    const refuse = (error: unknown): never => {
      request.isRefused = true
      throw codeOf(error) === 'BAD_PARAMS' ? unfitContext(request, error as BusError) : error
    }
    try {
      const context = request.contextCell.parseBy(schema)
      return isThenable(context) ? context.then(undefined, refuse) : context
    } catch (error) {
      return refuse(error)
    }
  }
}

function refusal({ label, link }: IncomingRequest, answer: unknown): BusError {
  const hint =
    answer === false
      ? ''
      : ` It gave ${answer === undefined ? 'nothing' : `a value of type ${typeof answer}`}, and only true admits.`
  const message = `The ${link.remote.kind} ${quote(link.remote.name)} may not use ${label}: \`authorize\` refused it.`
  return new BusError('FORBIDDEN', `${message}${hint}`, { data: { reason: 'authorize' } })
}

/** It names the fields and not their values, since a page may not read its own context. */
function unfitContext({ label, link, env, contextCell }: IncomingRequest, { data }: BusError): BusError {
  const issues = (isObject(data) && Array.isArray(data.issues) ? data.issues : []) as Issue[]
  const fields = [...new Set(issues.map(({ path }) => ['context', ...path.slice(0, 1)].join('.')))]
  const problem =
    contextCell.value === undefined
      ? `${label} needs a context, and ${quote(link.remote.name)} has none.`
      : `The context of ${quote(link.remote.name)} doesn't fit ${label}, at ${fields.join(', ')}.`
  const fix = isWeb(link.remote)
    ? 'Give it one in host.attach(), or with attachment.setContext().'
    : 'Call through call.use(contract), or state one with use(contract, { context }).'
  const inPage = isWeb(env.self)
    ? " A page that serves gets only the fields of the contract that is in its grant's `serve`."
    : ''
  return new BusError('FORBIDDEN', `${problem} ${fix}${inPage}`, { data: { reason: 'context' } })
}
