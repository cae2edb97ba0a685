import * as z from 'zod'
import { type BusError, badParams, quote } from '../../shared/base/bus-error.js'
import { FULL_ACCESS, forbidden, mayCall, mayServe, mayUseTopic } from '../../shared/contract/access.js'
import { serviceAddress } from '../../shared/contract/address.js'
import { parsePattern, parseTopic } from '../../shared/contract/pattern.js'
import { parse } from '../../shared/contract/schema.js'
import type { PublishReport } from '../../shared/features/topics/types.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { type EventMeta, PUBLISH, SUBSCRIBE } from '../../shared/protocol/frames.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { Link } from '../../shared/protocol/link.js'
import type { Hooks } from '../../shared/rpc/hooks/hooks.js'
import { broadcast, type IncomingRequest } from '../../shared/rpc/incoming/request.js'
import type { Binding } from '../../shared/rpc/incoming/server.js'
import { packFailure, unpackFailure } from '../../shared/values/failure.js'
import { unpack } from '../../shared/values/unpack.js'
import type { Directory } from '../directory/directory.js'
import type { Sessions } from '../sessions/sessions.js'
import { Milliseconds, Name, Priority } from '../state/page-params.js'
import type { PeerSession } from '../state/records.js'
import { PatternIndex } from './pattern-index.js'
import { Retained } from './retained.js'
import { type Message, type Outcome, Subscriber } from './subscriber.js'

const Names = z.union([Name, z.array(Name).max(10_000)]).optional()

const PublishParams = z.object({
  service: Name.optional(),
  to: Names,
  first: Names,
  except: Names,
  includeSource: z.boolean().optional(),
  wait: z.boolean().optional(),
  timeoutMs: Milliseconds.optional(),
  retain: z.boolean().optional(),
  correlationId: Name.optional(),
})

const SubscribeParams = z.object({ service: Name.optional(), priority: Priority })

interface BrokerDeps {
  readonly env: Environment
  readonly hooks: Hooks
  readonly directory: Directory
  readonly sessions: Pick<Sessions, 'on'>
}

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
  private lastToken = 0

  constructor(private readonly deps: BrokerDeps) {
    this.retained = new Retained(deps.env)
  }

  refusalOf(request: IncomingRequest): BusError | undefined {
    const { kind, method, link, caller } = request
    if (kind !== PUBLISH && kind !== SUBSCRIBE) return badParams('A topic can only be published or subscribed to.')
    const { access } = caller
    const service = this.services.get(request)
    if (service !== undefined && !mayServe(access, serviceAddress(service)))
      return forbidden(link.remote, 'serve', service)
    const verb = kind === PUBLISH ? 'publish' : 'subscribe'
    const isGranted = access === FULL_ACCESS || mayUseTopic(access, verb, parsePattern(method))
    return isGranted ? undefined : forbidden(link.remote, verb, method, kind === PUBLISH ? '' : this.eventHint(request))
  }

  handle(request: IncomingRequest): unknown {
    const session = this.deps.sessions.on(request.link) as PeerSession
    return request.kind === PUBLISH ? this.publish(request, session) : this.subscribe(request, session)
  }

  /** Where the topic is named like an event that the subscriber may see, a sentence that says so. */
  private eventHint({ method: name, caller }: IncomingRequest): string {
    const [namespace = '', session = '', more] = name.split('.')
    const address = `${namespace.toLowerCase()}:0`
    const isEvent = this.deps.directory.at(address).some(({ members }) => members?.get(session)?.kind === 'event')
    if (more !== undefined || !isEvent || !mayCall(caller.access, address, session)) return ''
    return ` The event ${quote(name)} is no topic. To hear it, call peer.use(contract).${session}.subscribe().`
  }

  private optionsOf<S extends typeof PublishParams | typeof SubscribeParams>(
    request: IncomingRequest,
    session: PeerSession,
    schema: S,
  ): z.output<S> {
    const given = unpack(request.extra?.topic)
    const options = parse(schema, given, 'BAD_PARAMS', `Bad options for ${request.method}`, 'options') as z.output<S>
    const { service } = options
    if (service === undefined || !isWeb(session.info)) return options
    const address = serviceAddress(service)
    const isAnothers = this.deps.directory.live(address).some(({ group }) => !isWeb(group))
    if (isAnothers || !mayServe(session.access, address)) throw forbidden(session.info, 'serve', service)
    this.services.set(request, service)
    return options
  }

  private subscribe(request: IncomingRequest, session: PeerSession): void {
    const pattern = parsePattern(request.method)
    const { service, priority } = this.optionsOf(request, session, SubscribeParams)
    const subscriber = new Subscriber(request, session, service, priority, ++this.lastId)
    const hint = this.eventHint(request)
    if (hint && !this.hinted.has(request.method.toLowerCase())) {
      this.hinted.add(request.method.toLowerCase())
      this.deps.env.report.warn(`${quote(session.info.name)} has subscribed to a topic.${hint}`)
    }
    this.subscribers.add(pattern, subscriber)
    request.onEnd(() => this.subscribers.remove(pattern, subscriber))
    request.onCatchUp = (): void => {
      for (const message of this.retained.matching(pattern))
        if (message.isFor(subscriber)) this.send(message, [subscriber])
    }
    request.onCatchUp()
    request.accept()
  }

  private publish(request: IncomingRequest, session: PeerSession): Promise<PublishReport | undefined> | undefined {
    const { method: topic, value } = request
    const parts = parseTopic(topic)
    const options: Options = request.extra?.topic === undefined ? {} : this.optionsOf(request, session, PublishParams)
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
    if (options.retain) this.retained.keep(topic, { ...message, parts, isFor, bytes: request.bytes })
    const audience = this.subscribers
      .match(parts)
      .filter((each) => isFor(each) && (includeSource || each.session !== session || each.service !== service))
      .sort((a, b) => b.priority - a.priority || a.order - b.order)
    if (options.wait || options.first !== undefined) return this.deliverInTurns(request, message, audience, options)
    return this.pace(request, audience, this.send(message, audience))
  }

  /** Returns the links that it crosses, once each. */
  private send({ value, meta }: Message, audience: Subscriber[], token?: number): Link[] {
    const subscriptions = audience.map(({ request }) => request).filter(({ ended }) => !ended)
    const links = broadcast(subscriptions, value, meta, token)
    const { observer } = this.deps.hooks
    if (observer) for (const { remote } of links) observer.deliveredTo(remote.name)
    return links
  }

  /** Holds the publisher's answer back while a reader is behind, but never so long that the publish would time out. */
  private pace(request: IncomingRequest, audience: Subscriber[], links: Link[]): Promise<undefined> | undefined {
    const waits: Promise<void>[] = []
    for (const link of links) {
      const drained = link.queue.drained()
      if (drained) waits.push(drained)
    }
    for (const { caughtUp } of audience) if (caughtUp) waits.push(caughtUp)
    if (waits.length === 0) return undefined
    return this.deps.env.clock.within(request.remainingMs() / 2, Promise.all(waits)).then(() => undefined)
  }

  private async deliverInTurns(
    request: IncomingRequest,
    message: Message,
    audience: Subscriber[],
    options: Options,
  ): Promise<PublishReport | undefined> {
    const { clock, limits } = this.deps.env
    const timeoutMs = options.timeoutMs ?? limits.timeoutMs
    const report: PublishReport = { delivered: [], failed: [] }
    const note = ({ name }: Subscriber, outcome: Outcome): void => {
      if (outcome === true) report.delivered.push(name)
      else if (outcome)
        report.failed.push({
          name,
          error: request.caller.redact ? unpackFailure(packFailure(outcome, limits, true)) : outcome,
        })
    }
    const deliver = async (group: Subscriber[]): Promise<void> => {
      const dueAt = clock.now() + timeoutMs
      const token = ++this.lastToken
      const expected = group.map((subscriber) => subscriber.expect(token, dueAt))
      this.send(message, group, token)
      const outcomes = await Promise.all(expected)
      for (const [index, subscriber] of group.entries()) note(subscriber, outcomes[index] as Outcome)
    }
    const goesFirst = (subscriber: Subscriber): boolean => subscriber.isNamedIn(listOf(options.first))
    const first = audience.filter(goesFirst)
    const rest = audience.filter((subscriber) => !goesFirst(subscriber))
    if (first.length > 0) await deliver(first)
    if (options.wait) await deliver(rest)
    else await this.pace(request, rest, this.send(message, rest))
    return options.wait ? report : undefined
  }
}
