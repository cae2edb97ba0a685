export type { Grant } from './access/grant.js'
export type { AnyContract, CallDefaults, Contract, RetryOptions, Topic } from './contract/contract.js'
export { channel, contract, event, method, stream, topic } from './contract/contract.js'
export { type FromCallbackOptions, fromCallback } from './contract/from-callback.js'
export { isError } from './contract/is-error.js'
export type { Issue } from './contract/schema.js'
export type { AnyService, Health, PlainService, Service, ServiceContext } from './contract/service.js'
export { implement } from './contract/service.js'
export type { PublishOptions, PublishReport, TopicMessage, TopicMeta, TopicOptions } from './contract/topic-types.js'
export { typed } from './contract/typed.js'
export type {
  Call,
  CallOptions,
  Client,
  Feed,
  Gap,
  Handlers,
  InputOf,
  OpenChannel,
  OutputOf,
  StreamOptions,
  SubscribeOptions,
  Unsubscribe,
} from './contract/types.js'
export { BusError, type BusErrorCode } from './errors/bus-error.js'
export { type HttpClient, httpClient } from './packets/http-client.js'
export type { OpenPacket, OutgoingPacket, Packet, PacketHandler } from './packets/packet.js'
export { type RouteRequest, route, routes } from './packets/routes.js'
export type { Uri } from './packets/uri.js'
export type { Discovery, DiscoveryNotice } from './peer/discovery.js'
export type { PeerInfo, PeerKind } from './peer/identity.js'
export type { Limits } from './peer/limits.js'
export type { Log, LogLevel } from './peer/log.js'
export type { Peer, Stats } from './peer/peer.js'
export type { InterceptedCall, Interceptor } from './serving/call-context.js'
export type { TraceOptions, TraceRecord, Tracing } from './tracing/record.js'
export { registerType } from './values/registry.js'
