import { badParams, quote } from '../../shared/base/bus-error.js'
import { isObject } from '../../shared/base/collections.js'
import { didYouMean } from '../../shared/base/nearest.js'
import type { Limits } from '../../shared/protocol/limits.js'
import { DEFAULT_LIMITS } from '../../shared/protocol/limits.js'

/** The limits that were given, less those that are `undefined`. Throws for an unknown name or a bad value. */
export function checkLimits(given: Partial<Limits> = {}): Partial<Limits> {
  if (!isObject(given as unknown)) throw badParams('`limits` must be an object, like { maxCalls: 100 }.')
  const limits: Partial<Limits> = {}
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(DEFAULT_LIMITS, name)) {
      throw badParams(`There is no limit ${quote(name)}.${didYouMean(name, Object.keys(DEFAULT_LIMITS))}`)
    }
    if (value === undefined) continue
    const least = name.endsWith('Ms') ? 0 : 1
    if (!(typeof value === 'number' && value >= least)) {
      throw badParams(`limits.${name} is ${quote(value)}. Give a number of ${least} or more.`)
    }
    limits[name as keyof Limits] = value
  }
  // A limit on values that is given without its twin is meant for every sender.
  if (limits.maxMessageBytes) limits.maxProcessMessageBytes ??= limits.maxMessageBytes
  if (limits.maxNodes) limits.maxProcessNodes ??= limits.maxNodes
  return limits
}

/** The limits on a link: the host's, but for those that one of its ends has of its own. Where both do, the lower. */
export function limitsBetween(hosts: Limits, ...ends: { readonly limits: Partial<Limits> }[]): Limits {
  const own: Partial<Limits> = {}
  for (const { limits } of ends) {
    for (const [name, value] of Object.entries(limits) as [keyof Limits, number][]) {
      own[name] = Math.min(value, own[name] ?? Infinity)
    }
  }
  return { ...hosts, ...own }
}
