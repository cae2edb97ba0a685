import { chain, isThenable, type MaybePromise, noop } from '../base/async.js'
import { BusError, badParams, messageOf } from '../base/bus-error.js'
import { entryOf, setOwn } from '../base/collections.js'
import type { Log } from '../base/log.js'
import { Sequencer } from '../base/sequencer.js'
import { mayCall } from '../contract/access.js'
import { type Address, serviceAddress } from '../contract/address.js'
import type { Member } from '../contract/contract.js'
import { checkContract, describeMembers, errorsOf, type MemberInfo, noSuchMethod } from '../contract/describe.js'
import { addressOfEntry } from '../contract/grant.js'
import type { Health } from '../contract/health.js'
import { warnOfExtraHandlers, warnOfUnknownFields } from '../contract/slips.js'
import { checkJobOptions } from '../features/jobs/options.js'
import { tagsOf } from '../features/live/kinds.js'
import { checkStateOptions } from '../features/live/state-options.js'
import type { Tags } from '../features/live/tags.js'
import { publisher, subscriber } from '../features/topics/client.js'
import { CALL, CHANNEL, GET, type Kind, SEND, STREAM } from '../protocol/frames.js'
import { type PayloadSchemas, payloadSchemasOf } from '../rpc/hooks/hooks.js'
import type { BackgroundWork } from '../rpc/incoming/background-work.js'
import { Guard } from '../rpc/incoming/guard.js'
import type { ServedMember } from '../rpc/incoming/handled-member.js'
import type { Registration } from '../rpc/incoming/registry.js'
import type { Handler, IncomingRequest } from '../rpc/incoming/request.js'
import type { Server } from '../rpc/incoming/server.js'
import { LiveOwner } from '../rpc/live/owner.js'
import { StoreClient } from '../rpc/live/store-client.js'
import type { MemberDeps, MemberOwner } from '../rpc/member-kind.js'
import { Scope } from '../rpc/outgoing/scope.js'
import type { AnyService, Peer, PlainService, ServiceContext } from './api.js'
import { Clients } from './client.js'
import { MEMBER_KINDS } from './member-kinds.js'

/** The parts of its peer that a service uses. */
interface ServiceDeps extends MemberDeps, Pick<MemberOwner, 'env' | 'hooks' | 'operations' | 'links'> {
  readonly server: Pick<Server, 'requests' | 'drain' | 'bindClients'>
  readonly log: Log
  readonly background: BackgroundWork
}

/** By peer and address: the stops that are under way, of services that own state. */
const stopsUnderWay = new WeakMap<object, Map<Address, Promise<unknown>>>()

function isCall(kind: Kind): boolean {
  return kind === CALL || kind === GET
}

function guardOf(name: string, service: AnyService): Guard | undefined {
  const { authorize, intercept = [] } = service
  if (authorize !== undefined && typeof authorize !== 'function') {
    throw badParams(`\`authorize\` of "${name}" must be a function that gives true to admit a call.`)
  }
  if (!Array.isArray(intercept) || intercept.some((each) => typeof each !== 'function')) {
    throw badParams(`\`intercept\` of "${name}" must be an array of functions, like [(call, next) => next()].`)
  }
  const context = 'contract' in service ? service.contract.$context : undefined
  if (!context && !authorize && intercept.length === 0) return undefined
  return new Guard({ context, authorize: authorize?.bind(service), interceptors: [...intercept] })
}

/** A registered service: its set-up, its members, its health and its stop. */
export class ServiceBinding implements Registration {
  ready = false
  readonly name: string
  readonly address: Address
  readonly needs: Address[]
  readonly members: Map<string, MemberInfo> | undefined
  private readonly served = new Map<string, { member: ServedMember; kind: Member['kind'] }>()
  private readonly stopCallbacks: (() => unknown)[] = []
  /** What it has opened through `service.subscribe`, and through `service.use`. */
  private readonly topics = new Scope()
  private readonly opened = new Scope()
  private readonly emitOrder = new Sequencer()
  private readonly guard: Guard | undefined
  readonly live: LiveOwner
  /** Set once its set-up has begun. */
  tags: Tags | undefined
  private check: (() => MaybePromise<Health>) | undefined
  private starting: Promise<void> | undefined

  constructor(
    private readonly deps: ServiceDeps,
    private readonly peer: Peer,
    private readonly service: AnyService,
  ) {
    if (
      typeof service === 'object' &&
      service !== null &&
      'contract' in service &&
      typeof service.setup === 'function'
    ) {
      checkContract(service.contract, 'A service')
      this.name = service.contract.$namespace
      this.members = describeMembers(service.contract)
    } else if (typeof (service as PlainService | undefined)?.handle === 'function')
      this.name = (service as PlainService).namespace
    else throw badParams('This is no service. Give implement(contract, handlers), or { namespace, handle }.')
    this.address = serviceAddress(this.name)
    const { needs = [] } = service
    if (!Array.isArray(needs))
      throw badParams(`\`needs\` of "${this.name}" must be an array of contracts or namespaces.`)
    this.needs = needs.map(addressOfEntry)
    this.guard = guardOf(this.name, service)
    const store = new StoreClient(deps.uplink, this.address, this.name, deps.env.report)
    const isLive = [...(this.members?.values() ?? [])].some(({ kind }) => MEMBER_KINDS[kind].isLive)
    this.live = new LiveOwner(deps.ledger, store, isLive)
  }

  start(): Promise<void> {
    this.starting = this.setUp()
    return this.starting
  }

  handle(request: IncomingRequest): unknown {
    if (!this.guard) return this.dispatch(request)
    const member = this.definitionOf(request.method)
    // A name that isn't there gets the same answer with any context.
    if (this.members && !member) return this.dispatch(request)
    request.declared = member && errorsOf(member)
    if (member?.kind !== 'method' || !this.live.isUsed) return this.guard.run(request, this.dispatch)
    // A method waits for its handler's changes to reach the disk. An interceptor may make more, before or after.
    const { store } = this.live
    const before = store.changes
    return chain(this.guard.run(request, this.dispatch), (result) =>
      request.isIntercepted && store.changes > before ? chain(store.committed(), () => result) : result,
    )
  }

  /** For tools. */
  get servedMembers(): { name: string; definition: Member; served: ServedMember }[] {
    return [...this.served].map(([name, { member }]) => ({
      name,
      definition: this.definitionOf(name) as Member,
      served: member,
    }))
  }

  metaOf(method: string): unknown {
    return this.definitionOf(method)?.meta
  }

  private definitionOf(method: string): Member | undefined {
    return this.members?.has(method) && 'contract' in this.service ? this.service.contract.$members[method] : undefined
  }

  private readonly dispatch = (request: IncomingRequest): unknown => {
    const { method, kind, caller, address } = request
    const served = this.served.get(method)
    request.follow(this.emitOrder)
    if (served && MEMBER_KINDS[served.kind].exchanges.includes(kind)) return served.member.handle(request)
    if (served) {
      const what = `${this.name}.${method} is ${/^[aeiou]/.test(served.kind) ? 'an' : 'a'} ${served.kind}`
      const byName = served.kind === 'stream' || served.kind === 'channel' ? `, or window.portbus.${served.kind}()` : ''
      throw new BusError('METHOD_NOT_FOUND', `${what}. Reach it as one, through peer.use(contract)${byName}.`)
    }
    // A handler that looks the name up in an object must not be led to its prototype.
    if (!this.members && (kind === CALL || kind === SEND) && !(method in Object.prototype)) {
      const { params, call, substitute } = request
      call.servedBy = this.peer
      return chain(request.authorize(params, 'call'), () => {
        if (request.ended) return undefined
        return substitute ? substitute(params, call) : (this.service as PlainService).handle(method, params, call)
      })
    }
    const visible = [...this.served.keys()].filter((name) => mayCall(caller.access, address, name))
    throw noSuchMethod(this.name, method, visible)
  }

  schemasOf({ method }: IncomingRequest): PayloadSchemas | undefined {
    if (!this.members || !('contract' in this.service)) return {}
    return this.members.has(method) ? payloadSchemasOf(this.service.contract.$members[method] as Member) : undefined
  }

  async health(): Promise<Health> {
    try {
      const { status, message, details } = (await this.check?.()) ?? { status: 'healthy' }
      return { status, message, details }
    } catch (error) {
      return { status: 'unhealthy', message: `Its check threw: ${messageOf(error)}` }
    }
  }

  stop(drainMs: number | undefined): Promise<void> {
    const stopped = this.shutDown(drainMs)
    if (!this.ownsState) return stopped
    const stops = entryOf(stopsUnderWay, this.deps.server, () => new Map<Address, Promise<unknown>>())
    const all = Promise.allSettled([stops.get(this.address), stopped])
    stops.set(this.address, all)
    void all.then(() => stops.get(this.address) === all && stops.delete(this.address))
    return stopped
  }

  private get ownsState(): boolean {
    return [...(this.members?.values() ?? [])].some(({ kind }) => kind === 'state')
  }

  /** Ends its streams, lets its calls finish, runs `onStop`, and then ends its subscribers and all that it opened. */
  private async shutDown(drainMs: number | undefined): Promise<void> {
    const { server, background, env } = this.deps
    const reason = new BusError('PEER_GONE', `The service "${this.name}" has stopped.`)
    // Taken now, since a successor may have the address by the time that this one is done.
    const own = server.requests(this.address)
    const interrupt = (which: (request: IncomingRequest) => boolean): void => {
      for (const request of own) if (which(request)) request.interrupt(reason)
    }
    interrupt(({ kind }) => kind === STREAM || kind === CHANNEL)
    for (const { member } of this.served.values()) {
      const ending = member.interrupt?.(reason)
      if (ending) background.hold(ending, this)
    }
    if (drainMs) {
      const dueAt = env.clock.now() + drainMs
      await server.drain(drainMs, this.address)
      if (!background.isEmpty) await background.drain(dueAt - env.clock.now(), this)
    }
    interrupt(({ state }) => state !== 'subscribed')
    await this.starting?.catch(noop)
    const cancelled = new BusError('CANCELLED', `The service "${this.name}", which opened this, has stopped.`, {
      data: { serviceStopped: true },
    })
    this.topics.close(cancelled)
    // A last write must not be lost: the calls that `onStop` makes go on, and so do all while the host is stopping.
    const earlier = drainMs === undefined ? this.opened.requests : []
    // Side by side, so that one state's slow `unload` can't use up the time of the others.
    const stops = [...this.served.values()].flatMap(({ member }) => member.stop?.() ?? [])
    if (stops.length > 0) await Promise.all(stops)
    await this.runStopCallbacks()
    if (this.live.isUsed) await this.live.store.close()
    this.opened.close(cancelled, isCall)
    for (const request of earlier) request.endWithScope(cancelled)
    interrupt(() => true)
    background.release(this)
  }

  private waitUntil(work: PromiseLike<unknown>): void {
    const { background, env } = this.deps
    if (!isThenable(work)) throw badParams('waitUntil takes a promise, like waitUntil(save()).')
    const report = (error: unknown): void => env.report.error(`Work that ${this.name} gave to waitUntil failed:`, error)
    background.hold(Promise.resolve(work).catch(report), this)
  }

  private async runStopCallbacks(): Promise<void> {
    for (let callback = this.stopCallbacks.pop(); callback; callback = this.stopCallbacks.pop()) {
      try {
        await callback()
      } catch (error) {
        this.deps.env.report.error(`onStop of ${this.name} threw:`, error)
      }
    }
  }

  private async setUp(): Promise<void> {
    const { service } = this
    if (!this.members || !('setup' in service)) return
    const { emitOrder, address, live } = this
    const owner: MemberOwner = { ...this.deps, emitOrder, address, live, options: { ...service } }
    warnOfUnknownFields(this.deps.env.report, service.contract)
    checkStateOptions(service.contract, owner.options.state)
    checkJobOptions(service.contract, owner.options.jobs)
    this.tags = tagsOf(owner)
    for (const [name, member] of Object.entries(service.contract.$members)) {
      const { kind } = member
      this.served.set(name, { kind, member: MEMBER_KINDS[kind].serve(member, `${this.name}.${name}`, owner) })
    }
    // The last service at this address may have yet to store or unload the values that this one is about to load.
    const predecessor = this.ownsState && stopsUnderWay.get(this.deps.server)?.get(address)
    if (predecessor) await owner.env.clock.within(owner.env.limits.drainMs, predecessor)
    for (const { member } of this.served.values()) if (member.prepare) await member.prepare()
    const handlers = (await service.setup(this.createContext() as never)) as Record<string, unknown> | undefined
    for (const [name, { member }] of this.served) {
      if (!member.setHandler) continue
      const handler = handlers?.[name]
      if (typeof handler !== 'function' || handler === (Object.prototype as Record<string, unknown>)[name]) {
        throw badParams(`The service "${this.name}" has no handler for "${name}". Return one from its set-up.`)
      }
      member.setHandler((handler as Handler).bind(handlers))
    }
    const wanted = [...this.served].flatMap(([name, { member }]) => (member.setHandler ? [name] : []))
    warnOfExtraHandlers(this.deps.env.report, this.name, handlers, wanted)
    for (const { member } of this.served.values()) member.started?.()
  }

  private createContext(): ServiceContext {
    const { deps, peer, name: service } = this
    const sections: Record<string, object> & Pick<ServiceContext, 'emit' | 'state'> = { emit: {}, state: {} }
    for (const [name, { member }] of this.served) {
      for (const [section, control] of Object.entries(member.controls ?? {})) {
        sections[section] ??= {}
        setOwn(sections[section], name, control)
      }
    }
    const clients = new Clients(deps, this.opened)
    return {
      ...sections,
      peer,
      use: (contract, options) => clients.get(contract, options) as never,
      publish: publisher(deps, service),
      subscribe: subscriber(deps, { service, scope: this.topics }),
      log: deps.log.scope(service),
      invalidate: (this.tags as Tags).invalidate,
      waitUntil: (work) => this.waitUntil(work),
      onStop: (callback) => void this.stopCallbacks.push(callback),
      health: (check) => {
        this.check = check
      },
    }
  }
}
