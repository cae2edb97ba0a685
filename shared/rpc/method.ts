import { isThenable } from '../base/async.js'
import { Sequencer } from '../base/sequencer.js'
import type { Method } from '../contract/contract.js'
import type { Schema } from '../contract/schema/standard.js'
import type { CallOptions } from '../contract/types.js'
import { CALL, SEND } from '../protocol/frames.js'
import { HandledMember } from './incoming/handled-member.js'
import type { Handler, IncomingRequest } from './incoming/request.js'
import type { MemberKind, MemberOwner } from './member-kind.js'
import { call } from './outgoing/call.js'

class ServedMethod extends HandledMember<Method> {
  constructor(
    name: string,
    member: Method,
    private readonly live: MemberOwner['live'],
  ) {
    super(name, member)
  }

  protected answer(request: IncomingRequest, handler: Handler, params: unknown): unknown {
    if (!this.live.isUsed) return this.runHandler(request, handler, params)
    return this.live.runCall(request, () => {
      try {
        return this.runHandler(request, handler, params)
      } catch (error) {
        return this.rethrow(request, error)
      }
    })
  }

  private runHandler(request: IncomingRequest, handler: Handler, params: unknown): unknown {
    const { output, progress } = this.member
    const reports = progress && this.checkProgress(request, progress)
    const returned = handler(params, request.call)
    if (!isThenable(returned) && !reports?.pending) return this.checkReply(request, output, returned, 'result')
    return this.settle(request, returned, reports)
  }

  private async settle(request: IncomingRequest, returned: unknown, reports: Sequencer | undefined): Promise<unknown> {
    try {
      const result = await returned
      if (reports?.pending) await reports.pending
      return this.checkReply(request, this.member.output, result, 'result')
    } catch (error) {
      return this.rethrow(request, error)
    }
  }

  /** Under an async schema, reports still leave in order, and ahead of the result. */
  private checkProgress(request: IncomingRequest, schema: Schema): Sequencer {
    const reports = new Sequencer()
    request.call.checkProgress = (progress, send): void => {
      const sent = reports.run(this.checkReply(request, schema, progress, 'progress'), send)
      if (isThenable(sent)) sent.then(undefined, (error) => request.interrupt(error))
    }
    return reports
  }
}

/** One call, one reply. */
export const methodKind: MemberKind<Method> = {
  exchanges: [CALL, SEND],
  client(_member, base, { ledger }) {
    const spec = { ...base, kind: CALL } as const
    return (params: unknown, options?: CallOptions) => call(ledger, spec, params, options)
  },
  serve: (member, name, { live }) => new ServedMethod(name, member, live),
}
