import { noop } from '../../base/async.js'
import type { BusError } from '../../base/bus-error.js'
import type { Handler, IncomingRequest } from '../../rpc/incoming/request.js'
import { toFailure } from '../../values/failure.js'
import type { Packed } from '../../values/pack.js'

type Items = AsyncIterableIterator<unknown>

/** Gives one subscriber what a test's stub yields, in place of the service's emits. Returns what stops that. */
export function feedFromStub(
  request: IncomingRequest,
  stub: Handler,
  key: unknown,
  check: (data: unknown) => Promise<Packed>,
): () => void {
  const items = stub(key, request.call) as Items
  let isStopped = false
  const feed = async (): Promise<void> => {
    for await (const data of items) {
      const packed = await check(data)
      if (!isStopped) request.sendEvent(packed)
    }
  }
  feed().catch((error) => {
    if (!isStopped) request.interrupt(toFailure(error) as BusError)
  })
  return () => {
    isStopped = true
    items.return?.().catch(noop)
  }
}

/** A stubbed event retains the first thing that its stub yields. */
export async function firstOfStub(
  request: IncomingRequest,
  stub: Handler,
  key: unknown,
): Promise<{ data: unknown } | undefined> {
  for await (const data of stub(key, request.call) as Items) return { data }
  return undefined
}
