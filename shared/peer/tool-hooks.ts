import { noop } from '../base/async.js'
import { iteratorOf } from '../base/async-queue.js'
import { type Address, isReserved, labelOf, TOPICS } from '../contract/address.js'
import type { JobCall, OpenChannel } from '../contract/types.js'
import { followStub } from '../features/jobs/stubbed-job.js'
import { openChannel, openStream } from '../features/streams/client.js'
import type { Ops, Uplink } from '../protocol/control.js'
import type { Kind } from '../protocol/frames.js'
import { CALL, CHANNEL, KIND_NAMES, STREAM, SUBSCRIBE } from '../protocol/frames.js'
import type { Link } from '../protocol/link.js'
import type { Handler, IncomingRequest } from '../rpc/incoming/request.js'
import type { Server } from '../rpc/incoming/server.js'
import type { Links } from '../rpc/links.js'
import { MirrorRequest } from '../rpc/live/mirror-request.js'
import { call } from '../rpc/outgoing/call.js'
import { fixedRoute } from '../rpc/outgoing/fixed-route.js'
import type { RequestLedger } from '../rpc/outgoing/ledger.js'
import type { Router } from '../rpc/outgoing/router.js'
import { rethrowAsOwn } from '../values/failure.js'
import { sentOn } from './operations.js'

// The two hooks by which a tool that is attached to the host reaches into a peer. No code can be loaded into a Web
// Worker under a strict CSP, so every peer has the hooks. What uses them ships only with the tool.

/** Where the host takes forwarded calls. Nothing answers there unless a tool has bound it. */
export const FORWARDED: Address = '$forwarded'

/** A `handler` is one that still runs although its caller has left. */
export type OpenWork = [kind: (typeof KIND_NAMES)[number] | 'handler', label: string]

/** Each is 'namespace.member', the namespace in lower case, with a number that tells its stub from the last. */
export type StubbedLabels = ReadonlyMap<string, number>

export interface ToolOps {
  /** Has the host answer these members in place of their handlers. */
  forward(labels: StubbedLabels | undefined): void
  /** What this peer has open as a caller, other than the subscriptions that end with a service, a call or a live query. */
  listOpen(params: undefined): OpenWork[]
}

interface ToolDeps {
  readonly ledger: RequestLedger
  readonly uplink: Uplink
  readonly links: Pick<Links, 'all'>
  readonly server: Pick<Server, 'substituteFor' | 'running' | 'requests' | 'bindings'>
  readonly router: Pick<Router, 'waiting' | 'watchers'>
}

/** The same items, with their failure as the handler's own. Unlike a generator, it can be left while a read waits. */
export function itemsAsOwn(items: AsyncIterableIterator<unknown>): AsyncIterableIterator<unknown> {
  return iteratorOf(
    () => items.next().catch(rethrowAsOwn),
    () => items.return?.(),
  )
}

/** Feeds what a channel's caller sends into `onward`, and gives what comes back. */
export function bridgeChannel(
  request: IncomingRequest,
  onward: OpenChannel<unknown, unknown>,
): AsyncIterableIterator<unknown> {
  const feed = async (): Promise<void> => {
    for await (const item of request.call.incoming as AsyncIterable<unknown>) await onward.send(item)
    onward.end()
  }
  // Whichever end has failed, the items say so.
  feed().catch(noop)
  return itemsAsOwn(onward)
}

/** Hands an exchange on over `link` as one of `kind`, and gives its result or its items. */
export function forwardOver(
  ledger: RequestLedger,
  link: Link,
  request: IncomingRequest,
  params: unknown,
  kind: Kind = request.kind,
): unknown {
  const { signal } = request
  const method = request.address === FORWARDED ? request.method : labelOf(request.address, request.method)
  const spec = { kind, address: FORWARDED, method, route: fixedRoute(link) } as const
  if (kind === STREAM) return itemsAsOwn(openStream(ledger, spec, params, { signal }))
  if (kind === CHANNEL) return bridgeChannel(request, openChannel(ledger, spec, params, { signal }))
  const options = { signal, timeoutMs: Infinity, onProgress: request.call.progress }
  return call(ledger, { ...spec, kind: CALL }, params, options).catch(rethrowAsOwn)
}

export function toolOps({ ledger, uplink, links, server, router }: ToolDeps): Ops<ToolOps> {
  let stubbed: StubbedLabels | undefined
  const kindOf = ({ address, method }: IncomingRequest): string | undefined =>
    server.bindings.get(address)?.members?.get(method)?.kind
  const jobStubOf = (
    labels: StubbedLabels,
    label: string,
  ): ((params: unknown, job: JobCall) => unknown) | undefined => {
    if (!labels.has(label)) return undefined
    return (params, job) => {
      const { peer, context, signal, id, resumed, state } = job
      const spec = { kind: CHANNEL, address: FORWARDED, method: label, route: fixedRoute(uplink.link()) } as const
      return followStub(
        openChannel(ledger, spec, { params, peer, context, run: { id, resumed, state } }, { signal }),
        job,
      )
    }
  }
  return {
    forward(labels) {
      const earlier = stubbed
      stubbed = labels
      server.substituteFor =
        labels &&
        ((request): Handler | undefined => {
          if (!labels.has(labelOf(request.address, request.method))) return undefined
          const kind = kindOf(request) === 'event' ? STREAM : request.kind
          return (params, { peer, context }) =>
            forwardOver(ledger, uplink.link(), request, { params, peer, context }, kind)
        })
      ledger.hooks.jobHandlerFor = labels && ((address, member) => jobStubOf(labels, labelOf(address, member)))
      for (const request of server.requests()) {
        const label = labelOf(request.address, request.method)
        if (!request.onSubstitute || earlier?.get(label) === labels?.get(label)) continue
        request.substitute = server.substituteFor?.(request)
        request.onSubstitute()
      }
    },

    listOpen() {
      const sent = [...links.all].flatMap(sentOn).filter(({ kind }) => kind !== SUBSCRIBE)
      const subscriptions = [...router.watchers.values()].flatMap((group) => [...group])
      const found: OpenWork[] = []
      for (const request of new Set([...router.waiting.keys(), ...sent, ...subscriptions])) {
        const { kind, address, label, spec } = request
        if (request instanceof MirrorRequest ? request.unscopedUsers === 0 : kind === SUBSCRIBE && spec.scope) continue
        if (address === TOPICS || !isReserved(address)) found.push([KIND_NAMES[kind], label])
      }
      for (const { ended, address, label } of server.running.keys()) {
        if (ended && !isReserved(address)) found.push(['handler', label])
      }
      return found
    },
  }
}
