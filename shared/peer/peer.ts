import { noop } from '../base/async.js'
import { badParams } from '../base/bus-error.js'
import type { Log } from '../base/log.js'
import { DISCOVERY, isReserved, serviceAddress } from '../contract/address.js'
import type { AnyContract } from '../contract/contract.js'
import { checkContract } from '../contract/describe.js'
import type { AnyService } from '../contract/service.js'
import type { CallOptions, Client, SubscribeOptions, Target, Unsubscribe } from '../contract/types.js'
import type { Listener, OutgoingPacket, PacketHandler } from '../features/packets/packet.js'
import { listen, packetBinding, request, type ShapeOfPacket, send } from '../features/packets/packets.js'
import { publisher, subscriber } from '../features/topics/client.js'
import type { Publish, Subscribe } from '../features/topics/types.js'
import type { Discovery, DiscoveryNotice } from '../protocol/discovery.js'
import { LIMIT_OF_KIND, PUBLISH, SUBSCRIBE } from '../protocol/frames.js'
import type { PeerInfo } from '../protocol/identity.js'
import type { Interceptor } from '../rpc/incoming/call-context.js'
import type { Unregister } from '../rpc/incoming/registry.js'
import { subscribe } from '../rpc/outgoing/subscription.js'
import { Clients, invoke } from './client.js'
import type { Core, Dropped } from './core.js'
import { ServiceBinding } from './service-binding.js'

/** What a peer has open right now, as a caller and as a server. */
export interface Stats {
  readonly links: number
  /** Calls, sends and publishes that haven't settled. */
  readonly pending: number
  readonly streams: number
  readonly subscriptions: number
  /** Calls and streams that wait for a service, a link or a pool's slot. */
  readonly queued: number
}

export interface Abortable {
  readonly signal?: AbortSignal
}

/** One endpoint of the bus. It is the same in main, a page, a utility process and a Web Worker. */
export class Peer {
  /** @internal */
  readonly core: Core
  readonly log: Log
  readonly publish: Publish
  readonly subscribe: Subscribe
  /** @internal */
  private readonly clients: Clients

  /** @internal */
  constructor(core: Core) {
    this.core = core
    core.peer = this
    this.log = core.log
    this.publish = publisher(core)
    this.subscribe = subscriber(core)
    this.clients = new Clients(core)
  }

  /** Resolves once the host has let this peer in. Nothing needs to wait for it. */
  get ready(): Promise<void> {
    return this.core.uplink.ready
  }

  /** Who this peer is. Its id and name are empty until `ready`. */
  get info(): PeerInfo {
    return this.core.self
  }

  /** Calls a method by its name, without its contract. */
  invoke<Result = unknown>(name: string, params?: unknown, options?: CallOptions): Promise<Result> {
    return invoke(this.core, name, params, options) as Promise<Result>
  }

  /** A typed client. Name the `peer` where several windows serve the contract. */
  use<C extends AnyContract>(contract: C, options?: { readonly peer?: Target }): Client<C> {
    return this.clients.get(contract, options?.peer) as Client<C>
  }

  /** A client for each peer that serves the contract, as far as this one knows. Await it to hear from the host first. */
  useAll<C extends AnyContract>(contract: C): Client<C>[] & PromiseLike<Client<C>[]> {
    checkContract(contract, 'useAll')
    const list = (): Client<C>[] =>
      (this.core.router.directory.get(serviceAddress(contract.$namespace)) ?? []).map(({ names }) =>
        this.use(contract, { peer: { name: names[0] } }),
      )
    const then: Promise<Client<C>[]>['then'] = (done, failed) => this.discover().then(list).then(done, failed)
    return Object.defineProperty(list(), 'then', { value: then }) as Client<C>[] & PromiseLike<Client<C>[]>
  }

  /** Resolves once the service, or each of a list, is up. Before `host.start()`, main's resolves at once. */
  async register(service: AnyService | readonly AnyService[], options?: Abortable): Promise<Unregister> {
    const bindings = [service].flat().map((each) => new ServiceBinding(this.core, each))
    const added = bindings.map((binding) => this.core.registry.add(binding, options?.signal))
    try {
      const removers = await Promise.all(added)
      return () => Promise.all(removers.map((remove) => remove())).then(noop)
    } catch (error) {
      // The caller gets no handle, so nothing may stay behind.
      for (const each of added) each.then((remove) => remove(), noop)
      throw error
    }
  }

  /** Answers every packet for `host:port`. */
  async bind<Verb extends string = string, Payload = unknown>(
    host: string,
    port: number,
    handler: PacketHandler<Verb, Payload>,
    options?: Abortable,
  ): Promise<Unregister> {
    if (typeof handler !== 'function') throw badParams('bind takes a host, a port and a function, or routes({ … }).')
    const { shapeOf } = handler as { shapeOf?: ShapeOfPacket }
    const binding = packetBinding(
      host,
      port,
      (packet, served) => (handler as PacketHandler)(packet, served.call),
      shapeOf,
    )
    return this.core.registry.add(binding, options?.signal)
  }

  /** Binds `host:port` and gives its packets to a `for await`. `break` unbinds. */
  listen<Verb extends string = string, Payload = unknown>(
    host: string,
    port: number,
    options?: Abortable,
  ): Listener<Verb, Payload> {
    return listen(this.core, host, port, options?.signal) as Listener<Verb, Payload>
  }

  request<Result = unknown, Verb extends string = string>(
    packet: OutgoingPacket<Verb>,
    options?: CallOptions,
  ): Promise<Result> {
    return request(this.core, packet, options) as Promise<Result>
  }

  /** Like `request`, with no reply. A failure is logged. */
  send<Verb extends string = string>(
    packet: OutgoingPacket<Verb>,
    options?: Pick<CallOptions, 'peer' | 'priority'>,
  ): void {
    send(this.core, packet, options)
  }

  /** The peers, services and addresses that this peer's grant lets it see. */
  discover(): Promise<Discovery> {
    return this.core.uplink.ask('discover', undefined)
  }

  /** Tells of each change to what `discover` gives. */
  onDiscovery(listener: (notice: DiscoveryNotice) => unknown, options?: SubscribeOptions): Unsubscribe {
    return subscribe(
      this.core,
      { kind: SUBSCRIBE, address: DISCOVERY, method: 'discovery' },
      listener,
      options,
    ) as Unsubscribe
  }

  /** Runs around everything that this peer serves, the first one outermost. Returns what removes it. */
  intercept(interceptor: Interceptor): () => void {
    if (typeof interceptor !== 'function') throw badParams('intercept takes a function, like (call, next) => next().')
    const { server } = this.core
    const own: Interceptor = (call, next) => interceptor(call, next)
    server.interceptors = [...server.interceptors, own]
    return () => {
      server.interceptors = server.interceptors.filter((each) => each !== own)
    }
  }

  stats(): Stats {
    const { router, links } = this.core
    const load = { ...router.load }
    for (const link of links) {
      for (const { kind, address } of link.incoming.values()) {
        if (!isReserved(address) || kind === SUBSCRIBE || kind === PUBLISH) load[LIMIT_OF_KIND[kind]]++
      }
    }
    return {
      links: [...links].filter((link) => !link.local).length,
      pending: load.maxCalls + load.maxSends,
      streams: load.maxStreams,
      subscriptions: load.maxSubscriptions,
      queued: [...router.waiting].filter(({ request }) => request.kind !== SUBSCRIBE).length,
    }
  }

  /** What this peer has dropped at a limit, since it began. */
  dropped(): Dropped {
    return { ...this.core.dropped }
  }
}
