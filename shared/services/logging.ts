import * as z from 'zod'
import { LOG_LEVELS } from '../base/log.js'
import { contract, method } from '../contract/contract.js'

const Level = z.enum(LOG_LEVELS)
const GivenLevel = z.enum([...LOG_LEVELS, 'warning']).transform((level) => (level === 'warning' ? 'warn' : level))
const Entry = z.object({
  /** ISO 8601 in UTC. */
  timestamp: z.string(),
  level: Level,
  message: z.string(),
  data: z.unknown().optional(),
  /** The name of the peer that logged it. */
  peer: z.string(),
  scope: z.string().optional(),
})

export type LogEntry = z.output<typeof Entry>

export const logging = contract('logging', {
  log: method({ input: z.object({ level: GivenLevel, message: z.string(), data: z.unknown().optional() }) }),
  /** The latest entries of every peer, oldest first. `level` keeps that level alone. */
  getLogs: method({
    input: z.object({ level: GivenLevel.optional(), limit: z.int().min(0).optional() }).nullish(),
    output: z.array(Entry),
  }),
  /** Empties what `getLogs` gives. The log file stays as it is. */
  clear: method(),
})
