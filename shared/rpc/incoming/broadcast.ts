import { entryOf } from '../../base/collections.js'
import type { EventMeta } from '../../protocol/frames.js'
import { EVENT } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import type { EventSink } from '../../protocol/send-queue.js'
import type { Packed } from '../../values/pack.js'
import type { IncomingSpan } from '../hooks/hooks.js'

/** An open subscription, at its serving end. */
interface Subscriber extends EventSink {
  readonly link: Link
  readonly span: IncomingSpan | undefined
}

/** With `isOnce`, the value is known not to be sent on this link again. */
export function sendOnLink(
  subscriptions: Subscriber[],
  value: Packed,
  meta?: EventMeta,
  token?: number,
  isOnce = false,
): void {
  const { link } = subscriptions[0] as Subscriber
  for (const each of subscriptions) each.span?.sent([EVENT, each.id, value])
  link.queue.addEvent(subscriptions, value, meta, token, isOnce)
  link.outbox.flushIfOverdue()
}

/** Sends one event to open subscriptions, in their order. It crosses each link once. Returns those links. */
export function broadcast(subscriptions: Subscriber[], value: Packed, meta?: EventMeta, token?: number): Link[] {
  const first = subscriptions[0]?.link
  if (!first) return []
  if (subscriptions.every(({ link }) => link === first)) {
    sendOnLink(subscriptions, value, meta, token)
    return [first]
  }
  const groups = byLink(subscriptions)
  for (const group of groups.values()) sendOnLink(group, value, meta, token)
  return [...groups.keys()]
}

export function byLink<S extends Subscriber>(subscriptions: Iterable<S>): Map<Link, S[]> {
  const groups = new Map<Link, S[]>()
  for (const each of subscriptions) entryOf(groups, each.link, (): S[] => []).push(each)
  return groups
}
