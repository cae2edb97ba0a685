import type { z } from 'zod'
import { type BusError, badParams, quote } from '../../shared/base/bus-error.js'
import { type Access, forbidden, mayCall, mayServe, mayUseTopic } from '../../shared/contract/access.js'
import { serviceAddress } from '../../shared/contract/address.js'
import { parsePattern, parseTopic } from '../../shared/contract/pattern.js'
import { parse } from '../../shared/contract/schema.js'
import type { PublishReport } from '../../shared/features/topics/types.js'
import { type EventMeta, PUBLISH, SUBSCRIBE } from '../../shared/protocol/frames.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import type { Binding } from '../../shared/rpc/incoming/server.js'
import { packFailure, unpackFailure } from '../../shared/values/failure.js'
import { unpack } from '../../shared/values/unpack.js'
import type { Hub } from '../hub.js'
import { PublishParams, SubscribeParams } from '../page-params.js'
import type { PeerSession } from '../sessions/session.js'
import { PatternIndex } from './pattern-index.js'
import { Retained } from './retained.js'
import { type Message, type Outcome, Subscriber } from './subscriber.js'

type Options = z.output<typeof PublishParams>

function listOf(names: string | string[] | undefined): string[] {
  return typeof names === 'string' ? [names] : (names ?? [])
}

/** Serves publishes and subscriptions. Data passes through still packed, so main needs none of its types. */
export class Broker implements Binding {
  readonly ready = true
  private readonly subscribers = new PatternIndex<Subscriber>()
  private readonly retained: Retained
  /** The service that a page has spoken as, which its grant must go on allowing. */
  private readonly services = new WeakMap<IncomingRequest, string>()
  private readonly hinted = new Set<string>()
  private lastId = 0

  constructor(private readonly hub: Hub) {
    this.retained = new Retained(hub.core)
  }

  refuse(served: IncomingRequest): BusError | undefined {
    const { kind, method, link } = served
    if (kind !== PUBLISH && kind !== SUBSCRIBE) return badParams('A topic can only be published or subscribed to.')
    const access = link.access as Access
    const service = this.services.get(served)
    if (service !== undefined && !mayServe(access, serviceAddress(service)))
      return forbidden(link.remote, 'serve', service)
    const verb = kind === PUBLISH ? 'publish' : 'subscribe'
    const isGranted = access.length === 0 || mayUseTopic(access, verb, parsePattern(method))
    return isGranted ? undefined : forbidden(link.remote, verb, method, kind === PUBLISH ? '' : this.eventHint(served))
  }

  handle(served: IncomingRequest): unknown {
    const session = this.hub.sessionOn(served.link)
    return served.kind === PUBLISH ? this.publish(served, session) : this.subscribe(served, session)
  }

  /** Where the topic is named like an event that the subscriber may see, a sentence that says so. */
  private eventHint({ method: name, link }: IncomingRequest): string {
    const [namespace = '', session = '', more] = name.split('.')
    const address = `${namespace.toLowerCase()}:0`
    const isEvent = this.hub.directory.at(address).some(({ members }) => members?.get(session)?.kind === 'event')
    if (more !== undefined || !isEvent || !mayCall(link.access as Access, address, session)) return ''
    return ` The event ${quote(name)} is no topic. To hear it, call peer.use(contract).${session}.subscribe().`
  }

  private optionsOf<S extends typeof PublishParams | typeof SubscribeParams>(
    served: IncomingRequest,
    session: PeerSession,
    schema: S,
  ): z.output<S> {
    const given = unpack(served.extra?.topic)
    const options = parse(schema, given, 'BAD_PARAMS', `Bad options for ${served.method}`, 'options') as z.output<S>
    const { service } = options
    if (service === undefined || !isWeb(session.info)) return options
    const address = serviceAddress(service)
    const isAnothers = this.hub.directory.live(address).some(({ group }) => !isWeb(group))
    if (isAnothers || !mayServe(session.access, address)) throw forbidden(session.info, 'serve', service)
    this.services.set(served, service)
    return options
  }

  private subscribe(served: IncomingRequest, session: PeerSession): void {
    const pattern = parsePattern(served.method)
    const { service, priority } = this.optionsOf(served, session, SubscribeParams)
    const subscriber = new Subscriber(served, session, service, priority, ++this.lastId)
    const hint = this.eventHint(served)
    if (hint && !this.hinted.has(served.method.toLowerCase())) {
      this.hinted.add(served.method.toLowerCase())
      this.hub.core.report.warn(`${quote(session.info.name)} has subscribed to a topic.${hint}`)
    }
    this.subscribers.add(pattern, subscriber)
    served.onEnd(() => this.subscribers.remove(pattern, subscriber))
    served.onCatchUp = (): void => {
      for (const message of this.retained.matching(pattern)) if (message.isFor(subscriber)) subscriber.send(message)
    }
    served.onCatchUp()
    served.accept()
  }

  private publish(served: IncomingRequest, session: PeerSession): Promise<PublishReport | undefined> | undefined {
    const { method: topic, value } = served
    const parts = parseTopic(topic)
    const options: Options = served.extra?.topic === undefined ? {} : this.optionsOf(served, session, PublishParams)
    const { service, to, except, includeSource } = options
    const meta: EventMeta = [
      topic,
      String(++this.lastId),
      service ?? session.info.name,
      Date.now(),
      options.correlationId,
    ]
    const message = { value, meta }
    const isFor = (subscriber: Subscriber): boolean =>
      (to === undefined || subscriber.isNamedIn(listOf(to))) &&
      (except === undefined || !subscriber.isNamedIn(listOf(except)))
    if (options.retain) this.retained.keep(topic, { ...message, parts, isFor, bytes: served.bytes })
    const audience = this.subscribers
      .match(parts)
      .filter((each) => isFor(each) && (includeSource || each.session !== session || each.service !== service))
      .sort((a, b) => b.priority - a.priority || a.order - b.order)
    if (options.wait || options.first !== undefined) return this.deliverInTurns(served, message, audience, options)
    for (const subscriber of audience) subscriber.send(message)
    return undefined
  }

  private async deliverInTurns(
    served: IncomingRequest,
    message: Message,
    audience: Subscriber[],
    options: Options,
  ): Promise<PublishReport | undefined> {
    const { clock, limits } = this.hub.core
    const timeoutMs = options.timeoutMs ?? limits.timeoutMs
    const report: PublishReport = { delivered: [], failed: [] }
    const note = ({ name }: Subscriber, outcome: Outcome): void => {
      if (outcome === true) report.delivered.push(name)
      else if (outcome)
        report.failed.push({
          name,
          error: served.link.redact ? unpackFailure(packFailure(outcome, limits, true)) : outcome,
        })
    }
    const deliver = async (group: Subscriber[]): Promise<void> => {
      const dueAt = clock.now() + timeoutMs
      const outcomes = await Promise.all(group.map((subscriber) => subscriber.sendAndWait(message, dueAt)))
      for (const [index, subscriber] of group.entries()) note(subscriber, outcomes[index] as Outcome)
    }
    const goesFirst = (subscriber: Subscriber): boolean => subscriber.isNamedIn(listOf(options.first))
    const first = audience.filter(goesFirst)
    const rest = audience.filter((subscriber) => !goesFirst(subscriber))
    if (first.length > 0) await deliver(first)
    if (options.wait) await deliver(rest)
    else for (const subscriber of rest) subscriber.send(message)
    return options.wait ? report : undefined
  }
}
