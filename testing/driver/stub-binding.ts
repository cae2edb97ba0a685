import { pump } from '../../shared/features/streams/server.js'
import { STREAM } from '../../shared/protocol/frames.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import type { Binding } from '../../shared/rpc/incoming/server.js'

/** Serves the exchanges that `relay` hands on. `answer` gives a result, or for a stream its items. */
export function stubBinding(answer: (served: IncomingRequest) => unknown): Binding {
  return {
    ready: true,
    refuse: () => undefined,
    async handle(served) {
      const answered = await answer(served)
      return served.kind === STREAM ? pump(served, answered, (item) => item) : answered
    },
  }
}
