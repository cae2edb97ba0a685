import { chain, isThenable, noop } from '../../base/async.js'
import { badParams } from '../../base/bus-error.js'
import { TOPICS } from '../../contract/address.js'
import type { Topic } from '../../contract/contract.js'
import { parsePattern, parseTopic } from '../../contract/pattern.js'
import { parse } from '../../contract/schema.js'
import type { Feed, Unsubscribe } from '../../contract/types.js'
import type { Core } from '../../peer/core.js'
import { type EventMeta, PUBLISH, SUBSCRIBE } from '../../protocol/frames.js'
import { startCall } from '../../rpc/outgoing/call.js'
import { checkListener, type Deliver, openFeed, Subscription } from '../../rpc/outgoing/subscription.js'
import { fromCall } from '../../values/failure.js'
import { pack } from '../../values/pack.js'
import type { Publish, PublishOptions, Subscribe, TopicMessage, TopicMeta, TopicOptions } from './types.js'

/** The host reports slow listeners at the deadline, and this is the time that its report gets to arrive. */
const REPORT_MS = 5000

type Listener = (data: unknown, meta: TopicMeta) => unknown

function nameOf(topic: Topic | string): string {
  return typeof topic === 'string' ? topic : topic?.name
}

function check(topic: Topic | string, data: unknown): unknown {
  return typeof topic === 'string' ? data : parse(topic.data, data, 'BAD_PARAMS', `Bad data for ${topic.name}`, 'data')
}

/** `service` is the source, where a service publishes. */
export function publisher(core: Core, service?: string): Publish {
  const publish = async (topic: Topic | string, data?: unknown, given?: PublishOptions): Promise<unknown> => {
    const method = nameOf(topic)
    parseTopic(method)
    // The input travels, and each subscriber parses it, so that a transform is applied once.
    const value = pack(data, core.limits, { root: 'data' })
    const checked = check(topic, data)
    if (checked !== data && isThenable(checked)) await checked
    const { to, first, except, includeSource, wait, timeoutMs, retain, correlationId } = given ?? {}
    const options = given
      ? { service, to, first, except, includeSource, wait, timeoutMs, retain, correlationId }
      : service && { service }
    const extra = options ? { topic: pack(options, core.limits, { root: 'options' }) } : undefined
    const schema = typeof topic === 'string' ? undefined : topic.data
    const request = {
      kind: PUBLISH,
      address: TOPICS,
      method,
      value,
      data: schema,
      extra,
      link: core.uplink.link(),
    } as const
    const turns = wait && first ? 2 : 1
    const waitsMs = turns * (timeoutMs ?? core.limits.timeoutMs) + REPORT_MS
    return startCall(core, request, { timeoutMs: wait || first ? waitsMs : undefined })
  }
  const refuse = (error: unknown): Promise<never> => Promise.reject(fromCall(error))
  return ((...args: Parameters<typeof publish>) => publish(...args).catch(refuse)) as Publish
}

/** `scope` ties the subscriptions to a service: its name, and a signal that aborts when it stops. */
export function subscriber(core: Core, scope?: { service: string; stopped: AbortSignal }): Subscribe {
  const subscribe = (
    topic: Topic | string,
    listener?: Listener | TopicOptions,
    given?: TopicOptions,
  ): Unsubscribe | Feed<TopicMessage> => {
    const method = nameOf(topic)
    parsePattern(method)
    checkListener(listener, given)
    const options = (typeof listener === 'function' ? given : listener) ?? {}
    if (options.where !== undefined && typeof options.where !== 'function') {
      throw badParams('`where` must be a function, like (data, meta) => data.id === id.')
    }
    const extra = { topic: pack({ service: scope?.service, priority: Number(options.priority) || 0 }) }
    const request = { kind: SUBSCRIBE, address: TOPICS, method, extra, stopped: scope?.stopped } as const
    const connect =
      (take: Listener): Deliver =>
      (raw, wire) =>
        chain(check(topic, raw), (data) => {
          const [name, id, source, time, correlationId] = wire as EventMeta
          const meta = { topic: name, id, source, time, correlationId }
          return (options.where === undefined || !!options.where(data, meta)) && chain(take(data, meta), noop)
        })
    if (typeof listener === 'function') return new Subscription(core, request, connect(listener), options).start()
    return openFeed<TopicMessage>(core, request, options, (push) => connect((data, meta) => push({ data, meta })))
  }
  return subscribe as Subscribe
}
