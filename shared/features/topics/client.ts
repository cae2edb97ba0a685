import { chain, isThenable, noop } from '../../base/async.js'
import { badParams, quote } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { Sequencer } from '../../base/sequencer.js'
import { TOPICS } from '../../contract/address.js'
import type { Topic } from '../../contract/contract.js'
import { parsePattern, parseTopic } from '../../contract/pattern.js'
import { parse } from '../../contract/schema.js'
import type { Feed, Unsubscribe } from '../../contract/types.js'
import type { Environment } from '../../protocol/environment.js'
import { type EventMeta, PUBLISH, SUBSCRIBE } from '../../protocol/frames.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'

import type { BackgroundWork } from '../../rpc/incoming/background-work.js'

import { startCall } from '../../rpc/outgoing/call.js'
import { checkListener, openFeed } from '../../rpc/outgoing/feed.js'
import { fixedRoute } from '../../rpc/outgoing/fixed-route.js'
import type { Scope } from '../../rpc/outgoing/scope.js'
import { type ClientDeps, Subscription, type SubscriptionHandlers } from '../../rpc/outgoing/subscription.js'
import { packMessage } from '../../values/codec/pack-message.js'
import { fromCall } from '../../values/failure.js'
import { type Packed, pack } from '../../values/pack.js'
import type { Publish, PublishOptions, Subscribe, TopicMessage, TopicMeta, TopicOptions } from './types.js'

/** The host reports on slow listeners at their deadline. The publish's own is this much later, for a host that is blocked. */
const REPORT_MS = 5000

type Listener = (data: unknown, meta: TopicMeta) => unknown

function nameOf(topic: Topic | string): string {
  return typeof topic === 'string' ? topic : topic?.name
}

function check(topic: Topic | string, data: unknown): unknown {
  return typeof topic === 'string' ? data : parse(topic.data, data, 'BAD_PARAMS', `Bad data for ${topic.name}`, 'data')
}

function namesIn(env: Environment, given: PublishOptions['to'], option: string): unknown[] | undefined {
  if (given === undefined) return undefined
  return [given].flat().map((each: unknown) => {
    if (typeof each === 'string') return each
    if (isObject(each) && typeof each.$namespace === 'string') return { service: each.$namespace }
    if (isObject(each)) return env.nameOf(each)
    throw badParams(
      `options.${option} holds ${quote(each)}. Give contracts, peers, or the names of services and peers.`,
    )
  })
}

/** `service` is the source, where a service publishes. */
export function publisher({ ledger, uplink }: ClientDeps, service?: string): Publish {
  const { env } = ledger
  const inOrder = new Sequencer()
  const publish = async (topic: Topic | string, data?: unknown, given?: PublishOptions): Promise<unknown> => {
    parseTopic(nameOf(topic))
    // The input travels, and each subscriber parses it, so that a transform is applied once.
    const value = packMessage(data, sendLimitsOf(env), { root: 'data' })
    const checked = typeof topic === 'string' ? undefined : check(topic, data)
    return inOrder.run(checked, () => send(topic, value, given))
  }
  const send = (topic: Topic | string, value: Packed, given: PublishOptions | undefined): Promise<unknown> => {
    const { includeSource, byPriority, wait, timeoutMs, retain, correlationId } = given ?? {}
    const to = namesIn(env, given?.to, 'to')
    const first = namesIn(env, given?.first, 'first')
    const except = namesIn(env, given?.except, 'except')
    const options = given
      ? { service, to, first, except, includeSource, byPriority, wait, timeoutMs, retain, correlationId }
      : service && { service }
    const extra = options ? { topic: pack(options, sendLimitsOf(env), { root: 'options' }) } : undefined
    const schema = typeof topic === 'string' ? undefined : topic.data
    const route = fixedRoute(uplink.link())
    const spec = { kind: PUBLISH, address: TOPICS, method: nameOf(topic), value, data: schema, extra, route } as const
    const turns = (to ? 1 : 0) + (first ? 1 : 0) + (wait ? 1 : 0)
    // Only the host knows how many priorities there are, and it bounds the turn of each.
    const waitsMs = byPriority ? Infinity : turns * (timeoutMs ?? env.limits.timeoutMs) + REPORT_MS
    return startCall(ledger, spec, { timeoutMs: turns > 0 || byPriority ? waitsMs : undefined })
  }
  const refuse = (error: unknown): Promise<never> => Promise.reject(fromCall(error))
  return ((...args: Parameters<typeof publish>) => publish(...args).catch(refuse)) as Publish
}

/** `owner` is the service that subscribes, and whose scope ends the subscriptions. */
export function subscriber(
  deps: ClientDeps & { readonly background: BackgroundWork },
  owner?: { service: string; scope: Scope },
): Subscribe {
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
    const { group } = options
    if (group !== undefined && (typeof group !== 'string' || group === ''))
      throw badParams("`group` must be a name, like 'mail'.")
    const extra = { topic: pack({ service: owner?.service, priority: Number(options.priority) || 0, group }) }
    const spec = { kind: SUBSCRIBE, address: TOPICS, method, extra, route: deps.router, scope: owner?.scope } as const
    const connect = (take: (data: unknown, meta: TopicMeta, bytes: number) => unknown): SubscriptionHandlers => ({
      parse: (data) => check(topic, data),
      deliver(data, wire, bytes) {
        const [name, id, source, time, correlationId] = wire as EventMeta
        const meta = { topic: name, id, source, time, correlationId }
        return (options.where === undefined || !!options.where(data, meta)) && chain(take(data, meta, bytes), noop)
      },
    })
    if (typeof listener === 'function') {
      const { kind } = deps.ledger.env.self
      const mayBeStopped = kind === 'utility' || kind === 'web-worker'
      const run: Listener = (data, meta) => {
        const result = listener(data, meta)
        if (!mayBeStopped || !isThenable(result)) return result
        const work = Promise.resolve(result)
        deps.background.track(work)
        return work
      }
      return new Subscription(deps, spec, connect(run), options).subscribe()
    }
    return openFeed<TopicMessage>(deps, spec, options, (push) =>
      connect((data, meta, bytes) => push({ data, meta }, bytes)),
    )
  }
  return subscribe as Subscribe
}
