import { STREAM } from '../link/frames.js'
import type { Served } from '../serving/served.js'
import type { Binding } from '../serving/server.js'
import { pump } from '../serving/streams.js'

/** Serves the exchanges that `relay` hands on. `answer` gives a result, or for a stream its items. */
export function stubBinding(answer: (served: Served) => unknown): Binding {
  return {
    ready: true,
    refuse: () => undefined,
    async handle(served) {
      const answered = await answer(served)
      return served.kind === STREAM ? pump(served, answered, (item) => item) : answered
    },
  }
}
