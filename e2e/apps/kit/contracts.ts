import { channel, contract, event, method, stream, typed } from 'portbus'
import { z } from 'zod'

function placeContract(namespace: string) {
  return contract(namespace, {
    greet: method({
      input: z.object({ name: z.string() }),
      output: z.string(),
      progress: z.number(),
      errors: { BUSY: z.object({ waitMs: z.number() }) },
    }),
    echo: method({ input: typed<unknown>(), output: typed<unknown>() }),
    /** Runs until its caller leaves. */
    hold: method({}),
    /** Ignores its caller leaving, until `release`. */
    linger: method({}),
    release: method({}),
    count: stream({ input: z.number(), item: z.number() }),
    ring: method({ input: z.string() }),
    ringAndKeep: method({ input: z.string() }),
    rang: event(z.string()),
    lastRang: event(z.string(), { retain: true, key: z.number() }),
    double: channel({ send: z.number(), receive: z.number() }),
  })
}

export type Place = ReturnType<typeof placeContract>

export const places = {
  main: placeContract('inMain'),
  worker: placeContract('inWorker'),
  pool: placeContract('inPool'),
  window: placeContract('inWindow'),
  webWorker: placeContract('inWebWorker'),
}
