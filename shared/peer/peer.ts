import { noop } from '../base/async.js'
import { badParams } from '../base/bus-error.js'
import type { Log } from '../base/log.js'
import { DISCOVERY, isReserved, serviceAddress } from '../contract/address.js'
import type { AnyContract } from '../contract/contract.js'
import { checkContract } from '../contract/describe.js'
import type { PeerInfo } from '../contract/peer-info.js'
import type { CallOptions, Client, SubscribeOptions, Unsubscribe, UseOptions } from '../contract/types.js'
import type { Listener, OutgoingPacket, PacketHandler } from '../features/packets/packet.js'
import { listen, packetBinding, requestPacket, type SchemasOfPacket, sendPacket } from '../features/packets/packets.js'
import { publisher, subscriber } from '../features/topics/client.js'
import type { Publish, Subscribe } from '../features/topics/types.js'
import type { Control, HostOps } from '../protocol/control.js'
import type { Discovery, DiscoveryNotice } from '../protocol/discovery.js'
import type { Dropped } from '../protocol/environment.js'
import { LIMIT_OF_KIND, PUBLISH, SUBSCRIBE } from '../protocol/frames.js'
import type { Interceptor } from '../rpc/incoming/call-context.js'
import type { Unregister } from '../rpc/incoming/registry.js'
import { requestsOf } from '../rpc/incoming/server.js'
import { invoke } from '../rpc/outgoing/call.js'
import { subscribe } from '../rpc/outgoing/feed.js'
import type { Abortable, AnyService, Peer, Stats } from './api.js'
import { Clients } from './client.js'
import type { Endpoint } from './endpoint.js'
import { ServiceBinding } from './service-binding.js'

/** The public face of an endpoint. Main's host, a page's peer and a worker's peer each extend it. */
export class BusPeer implements Peer {
  /** @internal */
  readonly endpoint: Endpoint
  readonly log: Log
  readonly publish: Publish
  readonly subscribe: Subscribe
  /** @internal */
  private readonly clients: Clients

  /** @internal */
  constructor(endpoint: Endpoint) {
    this.endpoint = endpoint
    this.log = endpoint.log
    this.publish = publisher(endpoint)
    this.subscribe = subscriber(endpoint)
    this.clients = new Clients(endpoint)
  }

  get ready(): Promise<void> {
    return this.endpoint.uplink.ready
  }

  get info(): PeerInfo {
    return this.endpoint.env.self
  }

  invoke<Result = unknown>(name: string, params?: unknown, options?: CallOptions): Promise<Result> {
    const { ledger, router } = this.endpoint
    return invoke(ledger, router, name, params, options) as Promise<Result>
  }

  use<C extends AnyContract>(contract: C, options?: UseOptions): Client<C> {
    return this.clients.get(contract, options) as Client<C>
  }

  useAll<C extends AnyContract>(
    contract: C,
    options?: Pick<UseOptions, 'context'>,
  ): Client<C>[] & PromiseLike<Client<C>[]> {
    checkContract(contract, 'useAll')
    const list = (): Client<C>[] =>
      (this.endpoint.router.directory.get(serviceAddress(contract.$namespace)) ?? []).map(({ names }) =>
        this.use(contract, { peer: { name: names[0] }, context: options?.context }),
      )
    const then: Promise<Client<C>[]>['then'] = (done, failed) => this.discover().then(list).then(done, failed)
    return Object.defineProperty(list(), 'then', { value: then }) as Client<C>[] & PromiseLike<Client<C>[]>
  }

  async register(service: AnyService | readonly AnyService[], options?: Abortable): Promise<Unregister> {
    const bindings = [service].flat().map((each) => new ServiceBinding(this.endpoint, this, each))
    const added = bindings.map((binding) => this.endpoint.registry.add(binding, options?.signal))
    try {
      const removers = await Promise.all(added)
      return () => Promise.all(removers.map((remove) => remove())).then(noop)
    } catch (error) {
      // The caller gets no handle, so nothing may stay behind.
      for (const each of added) each.then((remove) => remove(), noop)
      throw error
    }
  }

  async bind<Verb extends string = string, Payload = unknown>(
    host: string,
    port: number,
    handler: PacketHandler<Verb, Payload>,
    options?: Abortable,
  ): Promise<Unregister> {
    if (typeof handler !== 'function') throw badParams('bind takes a host, a port and a function, or routes({ … }).')
    const { schemasOf } = handler as { schemasOf?: SchemasOfPacket }
    const binding = packetBinding(host, port, (packet, { call }) => (handler as PacketHandler)(packet, call), schemasOf)
    return this.endpoint.registry.add(binding, options?.signal)
  }

  listen<Verb extends string = string, Payload = unknown>(
    host: string,
    port: number,
    options?: Abortable,
  ): Listener<Verb, Payload> {
    return listen(this.endpoint, host, port, options?.signal) as Listener<Verb, Payload>
  }

  request<Result = unknown, Verb extends string = string>(
    packet: OutgoingPacket<Verb>,
    options?: CallOptions,
  ): Promise<Result> {
    return requestPacket(this.endpoint, packet, options) as Promise<Result>
  }

  send<Verb extends string = string>(
    packet: OutgoingPacket<Verb>,
    options?: Pick<CallOptions, 'peer' | 'priority'>,
  ): void {
    sendPacket(this.endpoint, packet, options)
  }

  discover(): Promise<Discovery> {
    const host: Control<HostOps> = this.endpoint.uplink
    return host.ask('discover', undefined)
  }

  onDiscovery(listener: (notice: DiscoveryNotice) => unknown, options?: SubscribeOptions): Unsubscribe {
    return subscribe(
      this.endpoint,
      { kind: SUBSCRIBE, address: DISCOVERY, method: 'discovery', route: this.endpoint.router },
      listener,
      options,
    ) as Unsubscribe
  }

  intercept(interceptor: Interceptor): () => void {
    if (typeof interceptor !== 'function') throw badParams('intercept takes a function, like (call, next) => next().')
    const { server } = this.endpoint
    const own: Interceptor = (call, next) => interceptor(call, next)
    server.interceptors = [...server.interceptors, own]
    return () => {
      server.interceptors = server.interceptors.filter((each) => each !== own)
    }
  }

  stats(): Stats {
    const { ledger, router, links, server } = this.endpoint
    const load = { ...ledger.load }
    for (const caller of server.callers) {
      for (const { kind, address } of requestsOf(caller)) {
        if (!isReserved(address) || kind === SUBSCRIBE || kind === PUBLISH) load[LIMIT_OF_KIND[kind]]++
      }
    }
    return {
      links: [...links.all].filter((link) => !link.local).length,
      pending: load.maxCalls + load.maxSends,
      streams: load.maxStreams,
      subscriptions: load.maxSubscriptions,
      queued: [...router.waiting.keys()].filter(({ kind }) => kind !== SUBSCRIBE).length,
    }
  }

  dropped(): Dropped {
    return { ...this.endpoint.env.dropped }
  }
}
