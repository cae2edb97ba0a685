import { z } from 'zod'
import { badParams } from '../../../shared/base/bus-error.js'
import type { Address } from '../../../shared/contract/address.js'
import type { AnyContract } from '../../../shared/contract/contract.js'
import { addressOfEntry } from '../../../shared/contract/grant.js'
import { parse } from '../../../shared/contract/schema.js'
import type { QueueOptions, RestartOptions, SupervisionOptions } from '../../../shared/features/pool/options.js'
import type { Limits } from '../../../shared/protocol/limits.js'

export interface WorkerOptions extends SupervisionOptions {
  /** Its name, as one of several workers that serve the same contracts. Callers pick one with `{ peer }`. */
  readonly instance?: string
  /** Limits for this worker, in place of the host's. */
  readonly limits?: Partial<Limits>
}

/** `WorkerOptions`, checked and with its defaults. */
export interface WorkerPlan {
  readonly serves: Map<Address, AnyContract | undefined>
  readonly isInstance: boolean
  readonly lazy: boolean
  readonly min: number
  readonly max: number
  readonly idleMs: number
  /** The processes that stay however idle they are. */
  readonly floor: number
  readonly restart: Required<RestartOptions>
  readonly errorsAreFatal: boolean
  readonly pool: ({ readonly concurrency: number } & Required<QueueOptions>) | undefined
}

const SHRINK_AFTER_MS = 30_000

const from = (least: number): z.ZodType<number> =>
  z.custom<number>((value) => typeof value === 'number' && value >= least, `Expected a number of ${least} or more`)

const Size = z.custom(
  (size) => z.int().min(1).safeParse(size).success || Range.safeParse(size).success,
  'Expected a whole number of 1 or more, or { min, max } with min no more than max',
)
const Range = z.object({ min: z.int().min(0), max: z.int().min(1) }).refine(({ min, max }) => min <= max)

const WhenFull = z.custom(
  (value) => typeof value === 'function' || ['reject', 'drop-oldest', 'drop-newest'].includes(value as string),
  "Expected 'reject', 'drop-oldest', 'drop-newest' or a function",
)

const Restart = z.object({ max: from(0), withinMs: from(0), delayMs: from(0), maxDelayMs: from(0) }).partial()

const Options = z
  .object({
    serves: z.array(z.unknown()),
    lazy: z.boolean(),
    idleMs: from(1),
    restart: z.union([z.boolean(), Restart]),
    errorsAreFatal: z.boolean(),
    size: Size,
    concurrency: from(1),
    queue: z.object({ max: from(0), whenFull: WhenFull }).partial(),
  })
  .partial()

export function planOf(options: WorkerOptions): WorkerPlan {
  parse(Options, options, 'BAD_PARAMS', 'Bad options for spawn', 'options')
  const { serves = [], size, concurrency, queue, restart = true, errorsAreFatal = true, idleMs } = options
  const isRange = typeof size === 'object'
  const { min, max } = isRange ? size : { min: size ?? 1, max: size ?? 1 }
  const lazy = options.lazy === true || min === 0
  if (lazy && options.serves === undefined)
    throw badParams(
      'A worker that starts at its first call must list what it `serves`. For plain functions alone, that is [].',
    )
  const { instance, name = instance } = options
  if (instance !== undefined && name !== instance)
    throw badParams('`instance` is the name of a worker. Leave `name` out.')
  const isPool = size !== undefined || concurrency !== undefined || queue !== undefined
  const given = typeof restart === 'object' ? restart : {}
  return {
    serves: new Map(serves.map((entry) => [addressOfEntry(entry), typeof entry === 'string' ? undefined : entry])),
    isInstance: instance !== undefined,
    lazy,
    min,
    max,
    idleMs: idleMs ?? (min < max ? SHRINK_AFTER_MS : Infinity),
    floor: idleMs === undefined || (isRange && !lazy) ? min : 0,
    restart: {
      max: restart ? (given.max ?? 5) : 0,
      withinMs: given.withinMs ?? 60_000,
      delayMs: given.delayMs ?? 100,
      maxDelayMs: given.maxDelayMs ?? 5000,
    },
    errorsAreFatal,
    pool: isPool
      ? { concurrency: concurrency ?? 1, max: queue?.max ?? 100_000, whenFull: queue?.whenFull ?? 'reject' }
      : undefined,
  }
}
