import { openIncoming, pump } from '../../shared/features/streams/server.js'
import { CHANNEL, STREAM } from '../../shared/protocol/frames.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import type { Binding } from '../../shared/rpc/incoming/server.js'

/** Serves the exchanges that a peer forwards. `answer` gives a result, or for a stream or a channel its items. */
export function stubBinding(answer: (request: IncomingRequest) => unknown): Binding {
  return {
    ready: true,
    refusalOf: () => undefined,
    async handle(request) {
      if (request.kind === CHANNEL) request.call.incoming = openIncoming(request, (item) => item)
      const answered = await answer(request)
      return request.kind === STREAM || request.kind === CHANNEL ? pump(request, answered, (item) => item) : answered
    },
  }
}
