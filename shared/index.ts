export { BusError, type BusErrorCode } from './base/bus-error.js'
export type { Log, LogLevel } from './base/log.js'
export type { AnyContract, CallDefaults, Contract, RetryOptions, Topic } from './contract/contract.js'
export { channel, contract, event, job, liveQuery, method, state, stream, topic } from './contract/contract.js'
export type { Grant } from './contract/grant.js'
export type { Health } from './contract/health.js'
export { isError } from './contract/is-error.js'
export type { Run, RunStatus } from './contract/job.js'
export type { Live, LiveOptions, LiveStatus, OwnedKey, OwnedState, SetOptimistic } from './contract/live.js'
export type { PeerInfo, PeerKind } from './contract/peer-info.js'
export { type Issue, showInTraces } from './contract/schema.js'
export { typed } from './contract/typed.js'
export type {
  AuthorizeCall,
  Call,
  CallOptions,
  Client,
  ContextOf,
  Feed,
  Gap,
  Handlers,
  InputOf,
  JobCall,
  OpenChannel,
  OutputOf,
  QueryCall,
  StartOptions,
  StreamOptions,
  SubscribeOptions,
  Unsubscribe,
} from './contract/types.js'
export { type HttpClient, httpClient } from './features/packets/http-client.js'
export type { OpenPacket, OutgoingPacket, Packet, PacketHandler } from './features/packets/packet.js'
export { type RouteRequest, route, routes } from './features/packets/routes.js'
export type { Uri } from './features/packets/uri.js'
export { type FromCallbackOptions, fromCallback } from './features/streams/from-callback.js'
export type { PublishOptions, PublishReport, TopicMessage, TopicMeta, TopicOptions } from './features/topics/types.js'
export type { TraceOptions, TraceRecord, Tracing } from './features/tracing/record.js'
export type { AnyService, Peer, PlainService, Service, ServiceContext, ServiceOptions, Stats } from './peer/api.js'
export { implement } from './peer/implement.js'
export type { Discovery, DiscoveryNotice } from './protocol/discovery.js'
export type { Limits } from './protocol/limits.js'
export type { InterceptedCall, Interceptor } from './rpc/incoming/call-context.js'
export { registerType } from './values/registry.js'
