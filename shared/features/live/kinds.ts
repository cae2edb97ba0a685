import { entryOf } from '../../base/collections.js'
import type { LiveQuery, State } from '../../contract/contract.js'
import { SUBSCRIBE } from '../../protocol/frames.js'
import { keyedLiveClient, liveClient } from '../../rpc/live/live-client.js'
import type { LiveOwner } from '../../rpc/live/owner.js'
import type { MemberKind, MemberOwner } from '../../rpc/member-kind.js'
import { ServedQuery } from './served-query.js'
import { ServedState } from './served-state.js'
import { Tags } from './tags.js'

const tagsByService = new WeakMap<LiveOwner, Tags>()

export function tagsOf({ live, address, uplink, hooks }: MemberOwner): Tags {
  const tags = entryOf(tagsByService, live, () => new Tags(address, uplink, hooks))
  live.relay = tags
  return tags
}

/** A value that its service holds, and that peers mirror. */
export const stateKind: MemberKind<State> = {
  exchanges: [SUBSCRIBE],
  isLive: true,
  client: ({ key }, spec, deps) => (key ? keyedLiveClient(deps, spec, key) : liveClient(deps, spec)),
  serve: (member, name, owner) => new ServedState(name, member, owner),
}

/** A result that is computed for each subscriber, and again when what it read changes. */
export const liveQueryKind: MemberKind<LiveQuery> = {
  exchanges: [SUBSCRIBE],
  isLive: true,
  client: ({ input }, spec, deps) => keyedLiveClient(deps, spec, input),
  serve: (member, name, owner) => new ServedQuery(name, member, owner, tagsOf(owner)),
}
