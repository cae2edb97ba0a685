import { type Address, isReserved, labelOf, TOPICS } from '../contract/address.js'
import { openStream } from '../features/streams/client.js'
import type { Ops, Uplink } from '../protocol/control.js'
import { CALL, CHANNEL, KIND_NAMES, STREAM, SUBSCRIBE } from '../protocol/frames.js'
import type { Link } from '../protocol/link.js'
import type { Handler, IncomingRequest } from '../rpc/incoming/request.js'
import type { Server } from '../rpc/incoming/server.js'
import type { Links } from '../rpc/links.js'
import { call } from '../rpc/outgoing/call.js'
import type { RequestLedger } from '../rpc/outgoing/ledger.js'
import { fixedRoute } from '../rpc/outgoing/request.js'
import type { Router } from '../rpc/outgoing/router.js'
import { rethrowAsOwn } from '../values/failure.js'
import { sentOn } from './operations.js'

// The two hooks by which a tool that is attached to the host reaches into a peer. No code can be loaded into a Web
// Worker under a strict CSP, so every peer has the hooks. What uses them ships only with the tool.

/** Where the host takes forwarded calls. Nothing answers there unless a tool has bound it. */
export const FORWARDED: Address = '$forwarded'

/** A `handler` is one that still runs although its caller has left. */
export type OpenWork = [kind: (typeof KIND_NAMES)[number] | 'handler', label: string]

export interface ToolOps {
  /** Has the host answer these members in place of their handlers. Each is 'namespace.member', the namespace in lower case. */
  forward(labels: ReadonlySet<string> | undefined): void
  /** What this peer has open as a caller, other than the subscriptions that a service holds until it stops. */
  listOpen(params: undefined): OpenWork[]
}

interface ToolDeps {
  readonly ledger: RequestLedger
  readonly uplink: Uplink
  readonly links: Pick<Links, 'all'>
  readonly server: Pick<Server, 'substituteFor' | 'running'>
  readonly router: Pick<Router, 'waiting' | 'watchers'>
}

/** Hands a call or a stream on over `link`, and gives its result or its items. */
export function forwardOver(ledger: RequestLedger, link: Link, request: IncomingRequest, params: unknown): unknown {
  const { kind, signal } = request
  const method = request.address === FORWARDED ? request.method : labelOf(request.address, request.method)
  const spec = { kind: CALL, address: FORWARDED, method, route: fixedRoute(link) } as const
  if (kind !== STREAM) {
    const options = { signal, timeoutMs: Infinity, onProgress: request.call.progress }
    return call(ledger, spec, params, options).catch(rethrowAsOwn)
  }
  return (async function* (): AsyncGenerator {
    try {
      yield* openStream(ledger, { ...spec, kind }, params, { signal })
    } catch (error) {
      rethrowAsOwn(error as object)
    }
  })()
}

export function toolOps({ ledger, uplink, links, server, router }: ToolDeps): Ops<ToolOps> {
  return {
    forward(labels) {
      server.substituteFor =
        labels &&
        ((request): Handler | undefined => {
          if (request.kind === CHANNEL || !labels.has(labelOf(request.address, request.method))) return undefined
          return (params, { peer, context }) => forwardOver(ledger, uplink.link(), request, { params, peer, context })
        })
    },

    listOpen() {
      const sent = [...links.all].flatMap(sentOn).filter(({ kind }) => kind !== SUBSCRIBE)
      const subscriptions = [...router.watchers.values()].flatMap((group) => [...group])
      const found: OpenWork[] = []
      for (const { kind, address, label, spec } of new Set([...router.waiting.keys(), ...sent, ...subscriptions])) {
        if (kind === SUBSCRIBE && spec.scope) continue
        if (address === TOPICS || !isReserved(address)) found.push([KIND_NAMES[kind], label])
      }
      for (const { ended, address, label } of server.running.keys()) {
        if (ended && !isReserved(address)) found.push(['handler', label])
      }
      return found
    },
  }
}
