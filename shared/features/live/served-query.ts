import { chain, isThenable } from '../../base/async.js'
import type { LiveQuery } from '../../contract/contract.js'
import type { Action } from '../../contract/types.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import type { CallContext } from '../../rpc/incoming/call-context.js'
import { HandledMember } from '../../rpc/incoming/handled-member.js'
import type { Handler, IncomingRequest } from '../../rpc/incoming/request.js'
import type { MemberOwner } from '../../rpc/member-kind.js'
import { seal } from '../../values/diff/seal.js'
import { Query } from './query.js'
import type { Tags } from './tags.js'

/** A live query in its service. Each subscription has runs and results of its own. */
export class ServedQuery extends HandledMember<LiveQuery> {
  protected override readonly action: Action = 'subscribe'

  constructor(
    name: string,
    member: LiveQuery,
    private readonly owner: MemberOwner,
    private readonly tags: Tags,
  ) {
    super(name, member)
  }

  protected answer(request: IncomingRequest, handler: Handler, params: unknown): void {
    const { live, hooks, env, options } = this.owner
    const timeoutMs = this.member.timeoutMs ?? options.contract.$defaults.timeoutMs ?? env.limits.timeoutMs
    // A handler may return its own cache and change that later, so whatever isn't frozen is copied.
    const sealed = (value: unknown): unknown =>
      seal(value, sendLimitsOf(request.env), { root: 'value', ownership: 'lent' }).value
    const check = (result: unknown): unknown =>
      chain(this.checkReply(request, this.member.output, result, 'value'), sealed)
    const compute = (call: CallContext): unknown => {
      let result: unknown
      try {
        result = handler(params, call)
      } catch (error) {
        return this.rethrow(request, error)
      }
      return isThenable(result) ? result.then(check, (error) => this.rethrow(request, error)) : check(result)
    }
    const query = new Query(request, { live, tags: this.tags, timeoutMs, pool: hooks.pool, compute })
    live.serve(request, query.source)
    query.run()
  }
}
