import { BusError, pastLimit } from '../base/bus-error.js'
import { isPlain } from '../base/collections.js'

export interface ValueLimits {
  readonly maxMessageBytes: number
  readonly maxDepth: number
  readonly maxNodes: number
  /** The value is a page's, so what it would cost a receiver to write out counts, and not only what it takes to send. */
  readonly isPage?: boolean
  /** What an error calls each limit, where that isn't its name here. */
  readonly names?: { readonly maxMessageBytes: string; readonly maxNodes: string }
  /** Hears of an instance that crosses as `{}` although its class has state or methods. */
  readonly onEmptied?: (prototype: object, path: () => string) => void
}

export const UNLIMITED: ValueLimits = { maxMessageBytes: Infinity, maxDepth: Infinity, maxNodes: Infinity }

export function tooLarge(limits: ValueLimits, limit: 'maxMessageBytes' | 'maxNodes', where: string): BusError {
  const what = limit === 'maxNodes' ? 'The count of values' : 'The size in bytes'
  return pastLimit('TOO_LARGE', `${what} at ${where}`, limits.names?.[limit] ?? limit, limits[limit])
}

/** Bytes that the process may not have room for. Memory is only taken up once they are written. */
export function allocate(length: number, what: () => string): Uint8Array {
  try {
    return new Uint8Array(length)
  } catch (cause) {
    const problem = `There is no memory for the ${length} bytes of ${what()}. Send it in parts, with a stream.`
    throw new BusError('TOO_LARGE', problem, { cause })
  }
}

/** From this length on, a list is counted before it is copied, so that refusing it takes no memory. */
export const LONG_LIST = 100_000

/**
 * No more than the nodes that a list will have: its items, and their fields, or only those in `fields`. It runs none of
 * their getters, stops once past `room`, and doesn't look further where the first item suggests that all will fit.
 */
export function leastNodesIn(list: readonly unknown[], room: number, fields?: ReadonlySet<string>): number {
  const fieldsIn = (item: unknown): number => {
    let count = 0
    if (isPlain(item)) for (const key in item) if (!fields || fields.has(key)) count++
    return count
  }
  let nodes = list.length
  if (nodes * (1 + fieldsIn(list[0])) <= room) return nodes
  for (let index = 0; index < list.length && nodes <= room; index++) nodes += fieldsIn(list[index])
  return nodes
}

/**
 * A page's values that have a cycle, with the limits that they were held to. A reference that closes a cycle can't be
 * counted like others, so whatever unrolls the cycle, as a schema does, has to measure again.
 */
export const cyclicFromPages = new WeakMap<object, ValueLimits>()
