import { entryOf } from '../../shared/base/collections.js'
import type { PeerSession } from '../state/records.js'
import type { Subscriber } from './subscriber.js'

/** Lower is better: a process that is up, then one that is starting, then one that is on its way out. */
function standingOf({ session, address }: Subscriber): number {
  if (session.retired) return 2
  return address !== undefined && session.instances.get(address)?.up === false ? 1 : 0
}

/** Subscriptions with a `group`: the processes that have one take turns. */
export class SubscriberGroups {
  private readonly members = new Map<string, Set<Subscriber>>()
  private readonly lastTurns = new WeakMap<Subscriber, number>()
  private turns = 0

  add(subscriber: Subscriber): void {
    const { groupKey, request } = subscriber
    if (groupKey === undefined) return
    const members = entryOf(this.members, groupKey, () => new Set<Subscriber>()).add(subscriber)
    request.onEnd(() => members.delete(subscriber) && members.size === 0 && this.members.delete(groupKey))
  }

  /** Whether another process stands for its group already, and so has had what is retained. */
  hasPartner({ groupKey, session }: Subscriber): boolean {
    const members = groupKey === undefined ? [] : (this.members.get(groupKey) ?? [])
    return [...members].some((each) => each.session !== session && !each.session.retired)
  }

  /** The audience, with only one process of each group. */
  narrow(audience: Subscriber[]): Subscriber[] {
    if (this.members.size === 0) return audience
    const chosen = new Map<string | undefined, Subscriber>()
    for (const each of audience) {
      const rival = chosen.get(each.groupKey)
      if (each.groupKey !== undefined && (!rival || this.compare(each, rival) < 0)) chosen.set(each.groupKey, each)
    }
    const sessionFor = ({ groupKey, session }: Subscriber): PeerSession => chosen.get(groupKey)?.session ?? session
    const narrowed = audience.filter((each) => each.session === sessionFor(each))
    this.turns++
    for (const each of narrowed) if (each.groupKey !== undefined) this.lastTurns.set(each, this.turns)
    return narrowed
  }

  private compare(a: Subscriber, b: Subscriber): number {
    return standingOf(a) - standingOf(b) || (this.lastTurns.get(a) ?? 0) - (this.lastTurns.get(b) ?? 0)
  }
}
