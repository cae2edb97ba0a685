import type { Limits } from '../../protocol/limits.js'
import type { ValueLimits } from '../../values/value-limits.js'

/** For the bus's own values, which must get through however low an app sets its limits. */
export const OWN_LIMITS: ValueLimits = { maxMessageBytes: 1024 * 1024, maxDepth: 32, maxNodes: 100_000 }

export function withRoomForOwn(limits: ValueLimits): ValueLimits {
  const higher = (name: keyof typeof OWN_LIMITS & keyof Limits): number => Math.max(limits[name], OWN_LIMITS[name])
  return { maxMessageBytes: higher('maxMessageBytes'), maxDepth: higher('maxDepth'), maxNodes: higher('maxNodes') }
}
