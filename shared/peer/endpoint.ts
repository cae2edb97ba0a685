import { type BusError, badParams } from '../base/bus-error.js'
import { Clock, type ClockOptions } from '../base/clock.js'
import { createLog, type Log } from '../base/log.js'
import { CONTEXTS } from '../contract/address.js'
import type { PeerInfo } from '../contract/peer-info.js'
import type { Target } from '../contract/types.js'
import { PoolClient } from '../features/pool/client.js'
import type { PoolPeerOps } from '../features/pool/operations.js'
import { tracingOps } from '../features/tracing/tracer.js'
import {
  type Control,
  type HostOps,
  OperationTable,
  type ParamsOf,
  type PeerOps,
  type Uplink,
} from '../protocol/control.js'
import type { Environment } from '../protocol/environment.js'
import { DEFAULT_LIMITS, type Limits } from '../protocol/limits.js'
import type { TimeSlicer } from '../protocol/time-slicer.js'
import { contextsBinding } from '../rpc/carried-context.js'
import { Hooks } from '../rpc/hooks/hooks.js'
import { BackgroundWork } from '../rpc/incoming/background-work.js'
import { Registry } from '../rpc/incoming/registry.js'
import type { BindClients } from '../rpc/incoming/request.js'
import { type Gate, requestsOf, Server } from '../rpc/incoming/server.js'
import { Links } from '../rpc/links.js'
import { Mirrors } from '../rpc/live/mirrors.js'
import { RequestLedger } from '../rpc/outgoing/ledger.js'
import type { Unloading } from '../rpc/outgoing/router.js'
import { Router, type RouterDeps } from '../rpc/outgoing/router.js'
import { Clients } from './client.js'
import { liveOps } from './live-ops.js'
import { peerOps } from './operations.js'
import { toolOps } from './tool-hooks.js'

/** What differs between main, a page, a worker and a test. */
export interface Runtime {
  readonly clock?: ClockOptions
  readonly limits?: Limits
  readonly createSlicer?: () => TimeSlicer
  readonly gate?: Gate
  readonly unloading?: Unloading
  /** In main: the name of an attached window, or `undefined` for anything else. */
  readonly nameOfWindow?: (target: Target) => string | undefined
}

/** The parts that exist before the uplink does, and what it reports to those that come after it. */
export interface UplinkParts {
  readonly env: Environment
  readonly ledger: RequestLedger
  readonly server: Server
  readonly links: Links
  readonly operations: OperationTable
  onWelcome(welcome: ParamsOf<PeerOps['welcome']>): void
  onLost(reason: BusError): void
}

/** One peer's parts. Only the classes that assemble a peer hold this, and they hand each part what it needs. */
export interface Endpoint<U extends Uplink = Uplink> extends Omit<UplinkParts, 'onWelcome' | 'onLost'> {
  readonly log: Log
  readonly hooks: Hooks
  readonly uplink: U
  readonly router: Router
  readonly registry: Registry
  readonly mirrors: Mirrors
  readonly background: BackgroundWork
}

function nameOfPeer(target: Target): string {
  const name: unknown = typeof target === 'string' ? target : (target as PeerInfo | null)?.name
  if (typeof name !== 'string') throw badParams("`peer` must be a peer's name, or a `call.peer`.")
  return name
}

/** Builds a peer's parts, each from those before it. */
export function createEndpoint<U extends Uplink>(
  self: PeerInfo,
  runtime: Runtime,
  createUplink: (parts: UplinkParts) => U,
): Endpoint<U> {
  const log = createLog((level, text, scope) => uplink.writeLog(level, text, scope))
  const env = {
    self: Object.freeze(self),
    limits: runtime.limits ?? DEFAULT_LIMITS,
    clock: new Clock(runtime.clock),
    report: log.scope('portbus'),
    dropped: { sends: 0, events: 0, logs: 0, retained: 0 },
    nameOf: (target: Target): string => runtime.nameOfWindow?.(target) ?? nameOfPeer(target),
  }
  const hooks = new Hooks()
  const ledger = new RequestLedger(env, hooks)
  const bindClients: BindClients = (scope, context) => {
    const clients = new Clients(endpoint, scope, context)
    return (contract, options) => clients.get(contract, options) as never
  }
  const server = new Server(env, hooks, bindClients, runtime.gate)
  const links = new Links(env, server, runtime.createSlicer)
  const operations = new OperationTable()

  const onWelcome: UplinkParts['onWelcome'] = (welcome) => {
    env.self = Object.freeze(welcome.self)
    env.limits = welcome.limits
    links.renewLoopback(welcome.stamp)
    registry.reclaim()
    router.update(welcome.directory)
  }
  const onLost = (reason: BusError): void => {
    operations.run('trace', undefined)
    router.reset(reason)
    registry.forgetClaims()
  }
  const uplink = createUplink({ env, ledger, server, links, operations, onWelcome, onLost })

  const pools = new PoolClient(ledger, uplink, links)
  const router = new Router(
    { env, uplink, unloading: runtime.unloading, local: server.bindings, links: directLinks(uplink, links) },
    pools,
  )
  const registry = new Registry({
    uplink,
    bindings: server.bindings,
    report: env.report,
    onUp: () => router.advanceAll(),
  })

  operations.add(peerOps({ env, hooks, uplink, links, server, router, registry }))
  operations.add<PoolPeerOps>({ prefetchSlot: (params) => pools.prefetch(params) })
  operations.add(
    tracingOps({
      env,
      hooks,
      host: uplink,
      ledger,
      waiting: () => router.waiting.keys(),
      served: () => [...server.callers].flatMap(requestsOf),
    }),
  )
  operations.add(toolOps({ ledger, uplink, links, server, router }))
  const mirrors = new Mirrors(ledger, router)
  ledger.watcher = mirrors
  hooks.contextChanged.add(() => mirrors.onContextChange())
  operations.add<PeerOps>({ grantChanged: () => mirrors.onGrantChange() })
  operations.add(liveOps(server.bindings))
  const background = new BackgroundWork(env)
  server.bindings.set(
    CONTEXTS,
    contextsBinding(server, (link) => links.callerOn(link)),
  )
  const endpoint: Endpoint<U> = {
    env,
    log,
    hooks,
    ledger,
    server,
    links,
    operations,
    uplink,
    router,
    registry,
    mirrors,
    background,
  }
  return endpoint
}

function directLinks(uplink: Uplink, links: Links): RouterDeps['links'] {
  const host: Control<HostOps> = uplink
  return {
    to: (peer) => links.to(peer),
    async connect(peer, onLinked) {
      const hostLink = uplink.link()
      const { port: token, peer: remote, limits } = await host.ask('link', { peer })
      const port = hostLink.takePort(token)
      links.add({ remote, carriesCalls: true, limits }).plug(port)
      onLinked()
    },
  }
}
