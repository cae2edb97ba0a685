import { channel, contract, event, method, stream, typed } from 'portbus'
import { z } from 'zod'

const members = {
  pid: method({ output: z.number() }),
  about: method({ output: typed<{ args: unknown; env?: string; execArgv: string[] }>() }),
  /** Notes its name in the journal, and returns once a file of that name exists. */
  hold: method({ input: z.string(), output: z.number(), progress: z.number() }),
  /** Keeps the thread for this long. */
  block: method({ input: z.number().or(z.literal(Infinity)), progress: z.number() }),
  ticks: stream({ item: z.number() }),
  exists: method({ input: z.string(), output: z.boolean() }),
  touch: method({ input: z.string() }),
  /** Calls this method, and gives its result. */
  relay: method({ input: z.string(), output: z.unknown() }),
  say: method({ input: z.string() }),
  /** Does this after it has replied. */
  later: method({ input: z.enum(['throw', 'reject', 'exit', 'spin', 'leave']) }),
  /** Keeps the thread for this long after it has replied, under `waitUntil`. */
  blockLater: method({ input: z.number() }),
  echo: channel({ send: z.string(), receive: z.string() }),
  said: event(z.string()),
}

export const lab = contract('lab', members)
export const twin = contract('twin', members)
export const local = contract('local', { who: method({ output: z.string() }) })
export const inPage = contract('inPage', { who: method({ output: z.string() }) })
export const inWebWorker = contract('inWebWorker', { relay: members.relay, ticks: members.ticks })
export const thumbs = contract('thumbs', {
  who: method({ output: typed<{ id: string; args: unknown }>() }),
  spin: method({ progress: z.string() }),
  later: method({ input: z.enum(['throw', 'reject', 'close', 'exit']) }),
})
