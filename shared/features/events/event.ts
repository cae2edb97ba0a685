import type { BusEvent } from '../../contract/contract.js'
import type { CallOptions, SubscribeOptions } from '../../contract/types.js'
import { GET, SUBSCRIBE } from '../../protocol/frames.js'
import { clientsByKey } from '../../rpc/keys.js'
import type { MemberKind, MemberSpec } from '../../rpc/member-kind.js'
import { call } from '../../rpc/outgoing/call.js'
import { subscribe } from '../../rpc/outgoing/feed.js'
import type { ClientDeps } from '../../rpc/outgoing/subscription.js'
import { ServedEvent } from './served-event.js'

function eventClient(member: BusEvent, base: MemberSpec, deps: ClientDeps, key?: unknown): object {
  const spec = { ...base, kind: SUBSCRIBE } as const
  const events = {
    subscribe: (listener?: (data: never) => unknown, options?: SubscribeOptions) =>
      subscribe(deps, spec, listener, options),
    [Symbol.asyncIterator]: () => subscribe(deps, spec, undefined, undefined),
  }
  const get = (options?: CallOptions): Promise<unknown> => call(deps.ledger, { ...base, kind: GET }, key, options)
  return member.retain ? { ...events, get } : events
}

/** What a service tells its subscribers. */
export const eventKind: MemberKind<BusEvent> = {
  exchanges: [SUBSCRIBE, GET],
  client(member, base, deps) {
    const keyless = eventClient(member, base, deps)
    if (!member.key) return keyless
    // Its types have only `for`. Code without types that leaves the key out is told so by the service.
    return {
      ...keyless,
      for: clientsByKey(deps.ledger.env, (value, key) => eventClient(member, { ...base, value }, deps, key)),
    }
  },
  serve: (member, name, owner) => new ServedEvent(name, member, owner),
}
