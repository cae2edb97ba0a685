import { isOwn, isPlain } from '../base/collections.js'
import type { ValueLimits } from './value-limits.js'

// Most params, results and events are one object of primitives, which needs none of the packer's tables.

export const NODE_BYTES = 8
export const BULK_BYTES = 1024 * 1024

/** A plain object's fields, one level deep. Anything else, and any trouble in reading it, is left to the packer. */
export function shallowCopy(value: unknown): Record<string, unknown> | undefined {
  try {
    if (!isPlain(value)) return undefined
    const copy: Record<string, unknown> = {}
    for (const key in value) {
      if (!isOwn.call(value, key)) continue
      if (key === '__proto__') return undefined
      copy[key] = value[key]
    }
    return copy
  } catch {
    return undefined
  }
}

/** The size that the packer would give it, or 0 unless it is flat, small and within the limits. */
export function flatSize(fields: Record<string, unknown>, limits: ValueLimits): number {
  let nodes = 1
  let bytes = 0
  for (const key in fields) {
    const field = fields[key]
    if (typeof field === 'string') bytes += field.length
    else if (typeof field !== 'number' && typeof field !== 'boolean' && field !== undefined && field !== null) return 0
    bytes += key.length
    nodes++
  }
  bytes += nodes * NODE_BYTES
  const fits = bytes < BULK_BYTES && bytes <= limits.maxMessageBytes && nodes <= limits.maxNodes && limits.maxDepth > 0
  return fits ? bytes : 0
}
