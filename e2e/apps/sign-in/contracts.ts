import { contract, event, implement, method, typed } from 'portbus'
import * as z from 'zod'

const members = { who: method({ output: typed<unknown>() }), changed: event() }
export const [inMain, inWorker] = ['inMain', 'inWorker'].map((name) =>
  contract(name, members, { context: z.object({ user: z.string() }) }),
)
export const account = contract('account', { signIn: method({ input: z.string() }) })
export const probe = contract('probe', { ask: method({ output: typed<unknown[]>() }) })

export const whoService = (target) => implement(target, { who: (_, { context }) => context.user })

/** Who main and the worker each take this peer for. */
export const askBoth = (peer) =>
  Promise.all(
    [inMain, inWorker].map((target) =>
      peer
        .use(target)
        .who()
        .catch(({ code }) => code),
    ),
  )
