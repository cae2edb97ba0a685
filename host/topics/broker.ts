import * as z from 'zod'
import { type BusError, badParams, quote } from '../../shared/base/bus-error.js'
import { FULL_ACCESS, forbidden, mayCall, mayServe, mayUseTopic } from '../../shared/contract/access.js'
import { serviceAddress } from '../../shared/contract/address.js'
import { parsePattern, parseTopic } from '../../shared/contract/pattern.js'
import { parse } from '../../shared/contract/schema.js'
import type { PublishReport } from '../../shared/features/topics/types.js'
import { type EventMeta, PUBLISH, SUBSCRIBE } from '../../shared/protocol/frames.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { Hooks } from '../../shared/rpc/hooks/hooks.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import type { Binding } from '../../shared/rpc/incoming/server.js'
import { unpack } from '../../shared/values/unpack.js'
import type { Sessions } from '../sessions/sessions.js'
import { Milliseconds, Name, Priority } from '../state/page-params.js'
import type { PeerSession } from '../state/records.js'
import type { AddressedDeps } from './addressed-publish.js'
import { AddressedPublishes } from './addressed-publish.js'
import type { Addressee } from './addressees.js'
import { Delivery, pace, send } from './delivery.js'
import { SubscriberGroups } from './groups.js'
import { NameList, Names } from './names.js'
import { PatternIndex } from './pattern-index.js'
import { Retained } from './retained.js'
import { Subscriber } from './subscriber.js'

const PublishParams = z.object({
  service: Name.optional(),
  to: NameList,
  first: NameList,
  except: NameList,
  byPriority: z.boolean().optional(),
  includeSource: z.boolean().optional(),
  wait: z.boolean().optional(),
  timeoutMs: Milliseconds.optional(),
  retain: z.boolean().optional(),
  correlationId: Name.optional(),
})

const SubscribeParams = z.object({ service: Name.optional(), priority: Priority, group: Name.min(1).optional() })

interface BrokerDeps extends AddressedDeps {
  readonly hooks: Hooks
  readonly sessions: AddressedDeps['sessions'] & Pick<Sessions, 'on'>
}

type Options = z.output<typeof PublishParams>

function namesOf(given: Options['to']): Names | undefined {
  return given === undefined ? undefined : new Names(given)
}

/** Serves publishes and subscriptions. Data passes through still packed, so main needs none of its types. */
export class Broker implements Binding {
  readonly ready = true
  private readonly subscribers = new PatternIndex<Subscriber>()
  private readonly groups = new SubscriberGroups()
  private readonly retained: Retained
  private readonly addressed: AddressedPublishes
  /** The service that a page has spoken as, which its grant must go on allowing. */
  private readonly services = new WeakMap<IncomingRequest, string>()
  private readonly hinted = new Set<string>()
  private lastId = 0

  constructor(private readonly deps: BrokerDeps) {
    this.retained = new Retained(deps.env)
    this.addressed = new AddressedPublishes(deps)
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
    const options = this.optionsOf(request, session, SubscribeParams)
    const subscriber = new Subscriber(request, session, options, ++this.lastId)
    const hint = this.eventHint(request)
    if (hint && !this.hinted.has(request.method.toLowerCase())) {
      this.hinted.add(request.method.toLowerCase())
      this.deps.env.report.warn(`${quote(session.info.name)} has subscribed to a topic.${hint}`)
    }
    this.subscribers.add(pattern, subscriber)
    this.groups.add(subscriber)
    request.onEnd(() => this.subscribers.remove(pattern, subscriber))
    request.onCatchUp = (): void => {
      for (const message of this.retained.matching(pattern))
        if (message.isFor(subscriber)) send(this.deps.hooks, message, [subscriber])
    }
    if (!this.groups.hasPartner(subscriber)) request.onCatchUp()
    request.accept()
  }

  private publish(request: IncomingRequest, session: PeerSession): Promise<PublishReport | undefined> | undefined {
    const { method: topic, value } = request
    const parts = parseTopic(topic)
    const options: Options = request.extra?.topic === undefined ? {} : this.optionsOf(request, session, PublishParams)
    const { service, includeSource, byPriority, wait, retain } = options
    const to = namesOf(options.to)
    const except = namesOf(options.except)
    const first = namesOf(options.first)
    const meta: EventMeta = [
      topic,
      String(++this.lastId),
      service ?? session.info.name,
      Date.now(),
      options.correlationId,
    ]
    const message = { value, meta }
    const isFor = (subscriber: Subscriber): boolean => (!to || to.has(subscriber)) && !except?.has(subscriber)
    const audience = (): Subscriber[] =>
      this.subscribers
        .match(parts)
        .filter((each) => isFor(each) && (includeSource || !each.belongsTo(session, service)))
        .sort((a, b) => b.priority - a.priority || a.order - b.order)
    const awaited = to && new Set<Addressee>()
    if (retain) {
      // An addressee that the publish waits for gets it from the publish, and so must not as it subscribes.
      const isDue = (each: Subscriber): boolean =>
        isFor(each) && ![...(awaited ?? [])].some(({ covers }) => covers(each))
      this.retained.keep(topic, { ...message, parts, isFor: isDue, bytes: request.bytes })
    }
    const { hooks, env } = this.deps
    const isOrdered = first !== undefined || byPriority === true
    if (!to && !wait && !isOrdered) {
      const recipients = this.groups.narrow(audience())
      return pace(request, recipients, send(hooks, message, recipients))
    }
    const timeoutMs = options.timeoutMs ?? env.limits.timeoutMs
    const delivery = new Delivery(hooks, request, message, { first, byPriority, wait, timeoutMs })
    const narrow = (subscribers: Subscriber[]): Subscriber[] => this.groups.narrow(subscribers)
    const facts = { topic, publisher: session, bytes: request.bytes, timeoutMs, wait, retain, isOrdered }
    const done =
      to && awaited
        ? this.addressed.deliver({ ...facts, to, awaited, delivery, audience, narrow })
        : delivery.deliver(narrow(audience()))
    return done.then(() => (wait ? delivery.report : undefined))
  }
}
