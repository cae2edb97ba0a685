import { isThenable } from '../../base/async.js'
import type { Channel, Stream } from '../../contract/contract.js'
import { replySchemaOf } from '../../contract/describe.js'
import { parse } from '../../contract/schema.js'
import type { StreamOptions } from '../../contract/types.js'
import { CHANNEL, STREAM } from '../../protocol/frames.js'
import { HandledMember } from '../../rpc/incoming/handled-member.js'
import type { Handler, IncomingRequest } from '../../rpc/incoming/request.js'
import type { MemberKind } from '../../rpc/member-kind.js'
import { aimAt } from '../../rpc/outgoing/call.js'
import { openChannel, openStream } from './client.js'
import { openIncoming, pump } from './server.js'

class ServedStream<M extends Stream | Channel = Stream> extends HandledMember<M> {
  protected answer(request: IncomingRequest, handler: Handler, params: unknown): unknown {
    return this.stream(request, handler(params, request.call))
  }

  private async stream(request: IncomingRequest, returned: unknown): Promise<void> {
    const schema = replySchemaOf(this.member)
    try {
      const items = isThenable(returned) ? await returned : returned
      await pump(request, items, (item) => this.checkReply(request, schema, item, 'item'))
    } catch (error) {
      await this.rethrow(request, error)
    }
  }
}

class ServedChannel extends ServedStream<Channel> {
  protected override answer(request: IncomingRequest, handler: Handler, params: unknown): unknown {
    const subject = `Bad item for ${this.name}`
    request.call.incoming = openIncoming(request, (item) =>
      parse(this.member.send, item, 'BAD_PARAMS', subject, 'item'),
    )
    return super.answer(request, handler, params)
  }
}

/** One call, many items. */
export const streamKind: MemberKind<Stream> = {
  exchanges: [STREAM],
  client:
    (_member, base, { ledger }) =>
    (params: unknown, options?: StreamOptions) =>
      openStream(ledger, { ...base, ...aimAt(ledger, options?.peer), kind: STREAM }, params, options ?? {}),
  serve: (member, name) => new ServedStream(name, member),
}

/** Items both ways. */
export const channelKind: MemberKind<Channel> = {
  exchanges: [CHANNEL],
  client:
    (_member, base, { ledger }) =>
    (params: unknown, options?: StreamOptions) =>
      openChannel(ledger, { ...base, ...aimAt(ledger, options?.peer), kind: CHANNEL }, params, options ?? {}),
  serve: (member, name) => new ServedChannel(name, member),
}
