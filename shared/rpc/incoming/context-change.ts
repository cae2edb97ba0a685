import { attempt, chain, noop } from '../../base/async.js'
import { BusError } from '../../base/bus-error.js'
import { toFailure } from '../../values/failure.js'
import type { ContextCell } from '../context/cell.js'
import type { IncomingRequest } from './request.js'
import type { Server } from './server.js'

/** Authorizes an open request again, and ends it if it is refused. A synchronous refusal takes effect at once. */
async function reauthorize(request: IncomingRequest): Promise<void> {
  const { guard, admitted, contextCell, env } = request
  // One that is still being checked notices the change by itself, before its handler starts.
  if (guard && !admitted) return
  if (!guard) request.contextVersion = contextCell.version
  const checked = new Promise<void>((resolve) =>
    attempt(
      () => chain(admitted && guard?.admit(request, admitted), () => request.ended || request.onContextChange?.()),
      () => resolve(),
      (error) => resolve(request.revoke(toFailure(error, request.declared))),
    ),
  )
  // Half, so that this ends before the host stops waiting for it.
  if (await env.clock.within(env.limits.timeoutMs / 2, checked)) return
  request.revoke(
    new BusError('FORBIDDEN', `${request.label} was ended: \`authorize\` gave no answer for the new context.`),
  )
}

/**
 * Gives cells their new values. Resolves once every request that holds one has been authorized again, here and in each
 * peer that the context was forwarded to.
 */
export async function changeContexts(
  server: Pick<Server, 'requests'>,
  changes: ReadonlyMap<ContextCell, unknown>,
): Promise<void> {
  for (const [cell, value] of changes) cell.set(value)
  const holders = server.requests().filter(({ contextCell }) => changes.has(contextCell))
  // What is refused here first takes its nested calls with it, before they could go on under the new context.
  const checked = holders.map((request) => request.ended || reauthorize(request))
  const forwarded = [...changes.keys()].flatMap((cell) => [...cell.followers].map((follow) => follow().catch(noop)))
  for (const cell of changes.keys()) for (const listener of [...cell.listeners]) listener()
  await Promise.all([...checked, ...forwarded])
}
