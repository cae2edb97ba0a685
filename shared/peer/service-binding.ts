import { askStub, isStubbed } from '../../testing/driver/probe.js'
import { type MaybePromise, noop } from '../base/async.js'
import { BusError, badParams, messageOf } from '../base/bus-error.js'
import { setOwn } from '../base/collections.js'
import { type Access, mayCall } from '../contract/access.js'
import { type Address, serviceAddress } from '../contract/address.js'
import type { AnyContract, Member } from '../contract/contract.js'
import { checkContract, describeMembers, type MemberInfo, noSuchMethod } from '../contract/describe.js'
import { addressOfEntry } from '../contract/grant.js'
import type { AnyService, Health, PlainService, ServiceContext } from '../contract/service.js'
import { publisher, subscriber } from '../features/topics/client.js'
import { type Shape, shapeOfMember } from '../features/tracing/span.js'
import { CALL, CHANNEL, SEND, STREAM } from '../protocol/frames.js'
import { EventMember, HandledMember, type Handler, type ServedMember } from '../rpc/incoming/members.js'
import type { Registration } from '../rpc/incoming/registry.js'
import type { IncomingRequest } from '../rpc/incoming/request.js'
import type { Core } from './core.js'

/** A registered service: its set-up, its members, its health and its stop. */
export class ServiceBinding implements Registration {
  ready = false
  readonly name: string
  readonly address: Address
  readonly needs: Address[]
  readonly members: Map<string, MemberInfo> | undefined
  private readonly served = new Map<string, ServedMember>()
  private readonly stopCallbacks: (() => unknown)[] = []
  private readonly stopped = new AbortController()
  private check: (() => MaybePromise<Health>) | undefined
  private starting: Promise<void> | undefined

  constructor(
    private readonly core: Core,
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
  }

  start(): Promise<void> {
    this.starting = this.setUp()
    return this.starting
  }

  handle(served: IncomingRequest): unknown {
    const { method, kind, link, address } = served
    const member = this.served.get(method)
    if (member) return member.handle(served)
    // A handler that looks the name up in an object must not be led to its prototype.
    if (!this.members && (kind === CALL || kind === SEND) && !(method in Object.prototype)) {
      if (isStubbed(served)) return askStub(served, served.params)
      return (this.service as PlainService).handle(method, served.params, served.call)
    }
    const visible = [...this.served.keys()].filter((name) => mayCall(link.access as Access, address, name))
    throw noSuchMethod(this.name, method, visible)
  }

  shapeOf({ method }: IncomingRequest): Shape | undefined {
    if (!this.members || !('contract' in this.service)) return {}
    return this.members.has(method) ? shapeOfMember(this.service.contract.$members[method] as Member) : undefined
  }

  async health(): Promise<Health> {
    try {
      const { status, message, details } = (await this.check?.()) ?? { status: 'healthy' }
      return { status, message, details }
    } catch (error) {
      return { status: 'unhealthy', message: `Its check threw: ${messageOf(error)}` }
    }
  }

  async stop(drainMs: number): Promise<void> {
    const { server, report } = this.core
    const reason = new BusError('PEER_GONE', `The service "${this.name}" has stopped.`)
    const interrupt = (which: (served: IncomingRequest) => boolean): void => {
      for (const served of own) if (which(served)) served.interrupt(reason)
    }
    // Taken now, since a successor may have the address by the time that this one is done.
    const own = server.exchanges(this.address)
    interrupt(({ kind }) => kind === STREAM || kind === CHANNEL)
    if (drainMs > 0) await server.drain(drainMs, this.address)
    interrupt(({ subscribed }) => !subscribed)
    await this.starting?.catch(noop)
    this.stopped.abort()
    for (let callback = this.stopCallbacks.pop(); callback; callback = this.stopCallbacks.pop()) {
      try {
        await callback()
      } catch (error) {
        report.error(`onStop of ${this.name} threw:`, error)
      }
    }
    interrupt(() => true)
  }

  private async setUp(): Promise<void> {
    const { service } = this
    if (!this.members || !('setup' in service)) return
    const handlers = (await service.setup(this.createContext(service.contract) as never)) as
      | Record<string, unknown>
      | undefined
    for (const [name, member] of Object.entries(service.contract.$members)) {
      if (member.kind === 'event') continue
      const handler = handlers?.[name]
      if (typeof handler !== 'function' || handler === (Object.prototype as Record<string, unknown>)[name]) {
        throw badParams(`The service "${this.name}" has no handler for "${name}". Return one from its set-up.`)
      }
      this.served.set(name, new HandledMember(`${this.name}.${name}`, member, (handler as Handler).bind(handlers)))
    }
  }

  private createContext(contract: AnyContract): ServiceContext {
    const { core, name: service } = this
    const emit = {}
    for (const [name, member] of Object.entries(contract.$members)) {
      if (member.kind !== 'event') continue
      const event = new EventMember(core, `${service}.${name}`, member)
      this.served.set(name, event)
      setOwn(emit, name, event.emit)
    }
    return {
      peer: core.peer,
      emit,
      use: (other, options) => core.peer.use(other, options),
      publish: publisher(core, service),
      subscribe: subscriber(core, { service, stopped: this.stopped.signal }),
      log: core.log.scope(service),
      onStop: (callback) => void this.stopCallbacks.push(callback),
      health: (check) => {
        this.check = check
      },
    }
  }
}
