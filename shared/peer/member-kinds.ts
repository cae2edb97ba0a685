import type { Member } from '../contract/contract.js'
import { eventKind } from '../features/events/event.js'
import { jobKind } from '../features/jobs/kind.js'
import { liveQueryKind, stateKind } from '../features/live/kinds.js'
import { channelKind, streamKind } from '../features/streams/kinds.js'
import type { MemberKind } from '../rpc/member-kind.js'
import { methodKind } from '../rpc/method.js'

/** Every kind of contract member. To add one, write its row in a folder of `features/`, and list it here. */
export const MEMBER_KINDS: Readonly<Record<Member['kind'], MemberKind>> = {
  method: methodKind,
  stream: streamKind,
  channel: channelKind,
  event: eventKind,
  state: stateKind,
  liveQuery: liveQueryKind,
  job: jobKind,
}
