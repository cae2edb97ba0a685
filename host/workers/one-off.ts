import { badParams } from '../../shared/base/bus-error.js'
import { parseMethodName } from '../../shared/contract/address.js'
import { type Member, pathOf } from '../../shared/contract/contract.js'
import { openChannel, openStream } from '../../shared/features/streams/client.js'
import { statedContext } from '../../shared/peer/client.js'
import { CALL, CHANNEL, STREAM } from '../../shared/protocol/frames.js'
import { call, invoke } from '../../shared/rpc/outgoing/call.js'
import type { RequestLedger } from '../../shared/rpc/outgoing/ledger.js'
import type { OneOffOptions } from './api/run.js'
import type { OneOffRoute } from './one-off-route.js'

/** Its last step, be that the end, a failure or a `break`, settles once its process has ended. */
function untilEnded(items: AsyncIterableIterator<unknown>, route: OneOffRoute): AsyncIterableIterator<unknown> {
  const iterator: AsyncIterableIterator<unknown> = {
    ...items,
    async next() {
      const step = items.next()
      const isLast = await step.then(
        ({ done }) => done,
        () => true,
      )
      return isLast ? route.settle(step) : step
    },
    return: () => route.settle(items.return?.() as Promise<IteratorResult<unknown>>),
    [Symbol.asyncIterator]: () => iterator,
  }
  return iterator
}

/** What `host.run` gives for 'namespace.method' or a contract's member: a promise, a stream or a channel. */
export function runOnce(
  ledger: RequestLedger,
  route: OneOffRoute,
  target: unknown,
  params: unknown,
  { signal, timeoutMs, retry, onProgress, resetTimeoutOnProgress, context: given }: OneOffOptions,
): unknown {
  const options = { signal, timeoutMs, retry, onProgress, resetTimeoutOnProgress }
  const context = statedContext(ledger, given)
  const path = pathOf(target)
  if (path === undefined) return route.settle(invoke(ledger, route, target as string, params, options, context))
  const member = target as Member
  const [address, method] = parseMethodName(path)
  const spec = { address, method, member, route, context, spelled: path.slice(0, -method.length - 1) }
  if (member.kind === 'method') return route.settle(call(ledger, { ...spec, kind: CALL }, params, options))
  if (member.kind === 'stream')
    return untilEnded(openStream(ledger, { ...spec, kind: STREAM }, params, { signal }), route)
  if (member.kind === 'channel')
    return untilEnded(openChannel(ledger, { ...spec, kind: CHANNEL }, params, { signal }), route)
  return Promise.reject(badParams(`run takes a method, a stream or a channel, and ${path} is none. Use spawn for it.`))
}
