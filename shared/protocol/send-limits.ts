import { entryOf } from '../base/collections.js'
import type { ValueLimits } from '../values/value-limits.js'
import type { Environment } from './environment.js'
import { isWeb } from './identity.js'
import type { Limits } from './limits.js'

type Sender = Pick<Environment, 'self' | 'limits' | 'report'>

const known = new WeakMap<Sender, { from: Limits; limits: ValueLimits }>()
/** By the peer's log, which stays the same under each link's limits. */
const classesMet = new WeakMap<object, WeakSet<object>>()

/** The limits on a value that this peer sends. A page has tighter ones than the app's own processes. */
export function sendLimitsOf(env: Sender): ValueLimits {
  const cached = known.get(env)
  if (cached?.from === env.limits) return cached.limits
  const limits = { ...limitsFor(env.limits, isWeb(env.self)), onEmptied: warnOnceForEachClass(env) }
  known.set(env, { from: env.limits, limits })
  return limits
}

function limitsFor(limits: Limits, isPage: boolean): ValueLimits {
  const { maxDepth } = limits
  const maxMessageBytes = isPage ? limits.maxMessageBytes : limits.maxProcessMessageBytes
  const maxNodes = isPage ? limits.maxNodes : limits.maxProcessNodes
  // Where the two are equal, the app has set only the first, and so that is the one to raise.
  const names = {
    maxMessageBytes: maxMessageBytes === limits.maxMessageBytes ? 'maxMessageBytes' : 'maxProcessMessageBytes',
    maxNodes: maxNodes === limits.maxNodes ? 'maxNodes' : 'maxProcessNodes',
  }
  return { maxMessageBytes, maxDepth, maxNodes, isPage, names }
}

function warnOnceForEachClass(env: Sender): ValueLimits['onEmptied'] {
  const met = entryOf(classesMet, env.report, () => new WeakSet())
  return (prototype, path) => {
    if (met.has(prototype)) return
    const type: unknown = prototype.constructor
    // 'Object' is another realm's object literal, or an object made from one.
    if (typeof type === 'function' && type.name !== 'Object' && mayHideState(prototype)) {
      env.report.warn(
        `${path()} is an instance of ${type.name || 'a class'} with no public fields, so it arrives as {}. ` +
          'Send plain data instead, or carry its class with registerType, giving `encode` and `decode`.',
      )
    }
    met.add(prototype)
  }
}

/** A compiler may have turned `#fields` into a WeakMap, so a method or a getter is enough. */
function mayHideState(own: object): boolean {
  for (let prototype = own; Object.getPrototypeOf(prototype); prototype = Object.getPrototypeOf(prototype)) {
    if (Reflect.ownKeys(prototype).length > 1 || /#\p{ID_Start}/u.test(String(prototype.constructor))) return true
  }
  return false
}
