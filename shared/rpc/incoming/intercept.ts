import type { Interceptor } from './call-context.js'
import type { IncomingRequest } from './request.js'

/** Runs `handle` inside the interceptors, the first one outermost. */
export function intercept(
  interceptors: readonly Interceptor[],
  request: IncomingRequest,
  handle: () => unknown,
): unknown {
  request.isIntercepted = true
  const step = (index: number): unknown => {
    const interceptor = interceptors[index]
    if (interceptor) return interceptor(request.call, async () => step(index + 1))
    // A slow interceptor must not start a handler whose caller has left or lost its grant.
    if (request.ended) request.signal.throwIfAborted()
    return handle()
  }
  return step(0)
}
