import { iteratorOf } from '../../shared/base/async-queue.js'
import { parseMethodName } from '../../shared/contract/address.js'
import { openChannel, openStream } from '../../shared/features/streams/client.js'
import { statedContext } from '../../shared/peer/client.js'
import type { Endpoint } from '../../shared/peer/endpoint.js'
import { bridgeChannel, itemsAsOwn } from '../../shared/peer/tool-hooks.js'
import { CHANNEL, GET, STREAM, SUBSCRIBE } from '../../shared/protocol/frames.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import { aimAt, call } from '../../shared/rpc/outgoing/call.js'
import { openFeed } from '../../shared/rpc/outgoing/feed.js'
import { Scope } from '../../shared/rpc/outgoing/scope.js'
import { rethrowAsOwn } from '../../shared/values/failure.js'
import { pack } from '../../shared/values/pack.js'
import type { EventItem, RemoteRead } from './operations.js'

/** Opens what a test has asked for, as main. It gives the items, or a retained event's value. */
export function openForTest(endpoint: Endpoint, request: IncomingRequest): unknown {
  const { ledger, router } = endpoint
  const { how, name, params, peer, context, priority } = request.params as RemoteRead
  const [address, method] = parseMethodName(name)
  const spec = { ...aimAt(ledger, peer), address, method, route: router, context: statedContext(ledger, context) }
  const options = { signal: request.signal, priority }
  if (how === 'retained') return call(ledger, { ...spec, kind: GET }, params, options).catch(rethrowAsOwn)
  if (how === 'stream') return itemsAsOwn(openStream(ledger, { ...spec, kind: STREAM }, params, options))
  if (how === 'channel') return bridgeChannel(request, openChannel(ledger, { ...spec, kind: CHANNEL }, params, options))

  // With a scope, the leak check doesn't take it for the app's own.
  const subscription = { ...spec, kind: SUBSCRIBE, value: pack(params), scope: new Scope() } as const
  let push: (item: EventItem, bytes: number) => void
  const feed = openFeed<EventItem>(
    endpoint,
    subscription,
    { ...options, onGap: (gap) => push({ gap }, 0) },
    (given) => {
      push = given
      return { deliver: (data, _meta, bytes) => push({ data }, bytes) }
    },
  )
  let isReady = false
  const next = async (): Promise<IteratorResult<EventItem, undefined>> => {
    if (isReady) return feed.next()
    await feed.ready
    isReady = true
    return { done: false, value: { isReady } }
  }
  return itemsAsOwn(iteratorOf(next, () => feed.return?.()))
}
