import { realm } from '../../shared/base/realm.js'
import { type Address, isReserved, labelOf, TOPICS } from '../../shared/contract/address.js'
import { openStream } from '../../shared/features/streams/client.js'
import { call } from '../../shared/peer/client.js'
import type { Core } from '../../shared/peer/core.js'
import { CALL, CHANNEL, KIND_NAMES, STREAM } from '../../shared/protocol/frames.js'
import type { Link } from '../../shared/protocol/link.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import { Routed } from '../../shared/rpc/outgoing/routed.js'

// All that a peer carries for tests. Only a host that was exposed to tests ever sets it going.

export const STUBS: Address = '$stubs'

/** A `handler` is one that still runs although its caller has left. */
export type Unfinished = [kind: (typeof KIND_NAMES)[number] | 'handler', label: string]

/** What this peer has open as a caller, other than what a service holds until it stops. */
export function unfinished({ router, links, server }: Core): Unfinished[] {
  const sent = [...links].flatMap((link) => link.outgoing.values())
  const open = [...router.waiting, ...sent, ...[...router.subscriptions.values()].flatMap((group) => [...group])]
  const found: Unfinished[] = []
  for (const each of new Set(open)) {
    if (!(each instanceof Routed) || each.request.stopped) continue
    if (each.address === TOPICS || !isReserved(each.address)) found.push([KIND_NAMES[each.request.kind], each.label])
  }
  for (const { ended, address, label } of server.running)
    if (ended && !isReserved(address)) found.push(['handler', label])
  return found
}

/** The error is the stub's answer, and not a failure of a call that the handler made. */
export function rethrowAsOwn(error: object): never {
  realm.callErrors.delete(error)
  throw error
}

/** Takes a handler's place, and hands the exchange on towards the test. */
export function relay(core: Core, link: Link, served: IncomingRequest, params: unknown): unknown {
  const { kind, signal } = served
  const request = { kind: CALL, address: STUBS, method: stubKeyOf(served), link } as const
  if (kind !== STREAM) {
    return call(core, request, params, { signal, timeoutMs: Infinity, onProgress: served.call.progress }).catch(
      rethrowAsOwn,
    )
  }
  return (async function* (): AsyncGenerator {
    try {
      yield* openStream(core, { ...request, kind }, params, { signal })
    } catch (error) {
      rethrowAsOwn(error as object)
    }
  })()
}

/** With the namespace in lower case, as the test gives it. */
function stubKeyOf({ address, method }: IncomingRequest): string {
  return labelOf(address, method)
}

export function isStubbed(served: IncomingRequest): boolean {
  return served.core.stubs?.has(stubKeyOf(served)) === true && served.kind !== CHANNEL
}

/** What the test's stub gives. */
export function askStub(served: IncomingRequest, params: unknown): unknown {
  const { core, link } = served
  return relay(core, core.uplink.link(), served, { params, peer: link.remote })
}
