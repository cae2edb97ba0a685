import { channel, contract, event, method, stream } from 'portbus'
import { z } from 'zod'
import { choresAt } from './chores.js'
import { Account } from './classes.js'
import { guardedAt } from './guarded.js'
import { lifetimesAt } from './lifetimes.js'
import { liveContractsAt } from './live.js'
import { schemasAt } from './schemas.js'
import { tasksAt } from './tasks.js'

/** Where the service under test runs. One host has all at once, each under names of its own. */
export const SITES = ['main', 'window', 'worker', 'pool', 'web-pool'] as const
export type Site = (typeof SITES)[number]

export const PORTS = { bound: 1, routed: 2, listening: 3 }
export const CONTRACT_TIMEOUT_MS = 600_000
export const METHOD_TIMEOUT_MS = 300_000

const Any = z.unknown()
/** A page of the journal. */
const Key = z.string()
const Id = z.object({ id: z.string() })
/** Parsing its output a second time fails. */
const Length = z.string().transform((text) => text.length)
const Flaky = { input: z.object({ key: Key, failures: z.number() }), output: z.number(), errors: { BUSY: Any } }

const Records = z.array(
  z.object({
    id: z.int(),
    title: z.string().min(1),
    created: z.date(),
    due: z.date().optional(),
    body: z.discriminatedUnion('type', [
      z.object({ type: z.literal('text'), lines: z.array(z.string()) }),
      z.object({ type: z.literal('file'), bytes: z.instanceof(Uint8Array) }),
    ]),
    scores: z.record(z.string(), z.number()),
  }),
)

const members = {
  echo: method({ input: Any, output: Any }),
  add: method({ input: z.object({ a: z.number(), b: z.number().default(1) }), output: z.number() }),
  nothing: method(),
  whoCalls: method({ output: Any }),
  asNote: method({ input: Any, output: z.object({ title: z.string() }) }),
  measure: method({ input: Length, output: Length, progress: Length, errors: { TOO_LONG: Length } }),
  checkName: method({ input: z.string().refine(async (name) => name !== 'taken', 'is taken'), output: z.string() }),
  scribble: method({ input: z.any(), output: Any }),
  large: method({ input: z.number(), output: Any }),
  records: method({ input: Records, output: Records }),
  recordPages: channel({ send: Records, receive: Records }),
  recorded: event(Records),
  unsendable: method({ output: Any }),
  deposit: method({ input: z.instanceof(Account), output: z.instanceof(Account) }),

  find: method({ input: Any, errors: { NOT_FOUND: Id } }),
  raise: method({ input: Any }),
  raiseLater: method({ input: Any }),
  readMissingFile: method(),
  overdraw: method({ input: z.instanceof(Account) }),
  lock: method({ errors: { LOCKED: z.object({ retryable: z.boolean() }) } }),
  nest: method({ input: z.enum(['call', 'request', 'publish']) }),
  overdrawIn: method({ input: z.tuple([z.enum(SITES), z.instanceof(Account)]) }),
  fetchMissingNote: method(),
  nestDeclared: method({ errors: { NOT_FOUND: Id } }),

  hold: method({ input: Key }),
  holdBriefly: method({ input: Key, timeoutMs: 20 }),
  remaining: method({ output: Any }),
  remainingOfMethod: method({ output: Any, timeoutMs: METHOD_TIMEOUT_MS }),
  flaky: method(Flaky),
  flakyWithRetry: method({ ...Flaky, retry: { attempts: 3, on: ['BUSY'] } }),
  hangOnce: method({ input: Key, output: z.number() }),
  work: method({ input: z.number(), output: z.string(), progress: z.number().max(1e6) }),
  workUntilTold: method({ input: Key, progress: z.number() }),
  stamp: method({ input: Any, output: z.number() }),

  list: stream({ input: z.array(Any), item: Any }),
  numbers: stream({ input: z.object({ key: Key, items: z.array(Any) }), item: z.number(), errors: { NOT_FOUND: Id } }),
  lengths: stream({ input: z.array(z.string()), item: Length }),
  endless: stream({ input: z.object({ key: Key, padding: z.number().default(0) }), item: Any }),
  produced: method({ input: Key, output: z.number() }),
  watch: stream({ input: z.object({ key: Key, how: z.enum(['return', 'delegate', 'await first']) }), item: Any }),
  relay: stream({ input: Key, item: Any }),
  double: channel({ input: Key, send: z.number(), receive: z.number() }),
  sumWhenTold: channel({ input: Key, send: z.number(), receive: z.number() }),
  firstOnly: channel({ send: Length, receive: z.number() }),

  emit: method({ input: z.tuple([z.string(), z.array(Any)]), output: z.string() }),
  emitWhileListing: stream({ item: z.string() }),
  changed: event(Any),
  measured: event(Length),
  closed: event(),
  status: event(z.string(), { retain: true }),
  unset: event(z.string(), { retain: true }),
}

const subjects = SITES.map((site) => contract(`subject-${site}`, members, { timeoutMs: CONTRACT_TIMEOUT_MS }))

export const subjectAt = (site: Site) => subjects[SITES.indexOf(site)]
export const deviceAt = (site: Site) => `device.${site}`

/** Everything that a site serves, as a grant or `serves` names it. */
export function servedAt(site: Site) {
  return [
    subjectAt(site),
    guardedAt(site),
    tasksAt(site),
    ...liveContractsAt(site),
    ...schemasAt(site),
    lifetimesAt(site),
    choresAt(site),
    `plain-${site}`,
    ...Object.values(PORTS).map((port) => `${deviceAt(site)}:${port}`),
  ]
}
