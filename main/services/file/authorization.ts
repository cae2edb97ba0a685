import { join, relative } from 'node:path'
import { chain, type MaybePromise } from '../../../shared/base/async.js'
import { BusError, quote } from '../../../shared/base/bus-error.js'
import type { Call } from '../../../shared/contract/types.js'
import { isInside } from '../../paths/real-path.js'
import type { Place, Reach } from './access/confinement.js'

export interface Caller extends Pick<Call, 'peer' | 'signal' | 'context'> {
  readonly params?: unknown
}

export type Authorize = (call: never) => MaybePromise<boolean | undefined>

function pathsIn({ params }: Caller): Record<string, string> {
  const { path = '', oldPath = '', newPath } = params as Record<string, string | undefined>
  return newPath === undefined ? { path } : { oldPath, newPath }
}

/** Under its root as the app spelled that, since `authorize` compares with the app's own spelling. */
function resolvedSpelling({ real }: Place, { roots }: Reach): string {
  const root = roots.find((each) => isInside(each.real, real))
  return root ? join(root.shown, relative(root.real, real)) : real
}

/** Asks again where a path leads elsewhere than it reads, so that a `..` or a symlink can't pass a test of its text. */
export async function authorizePlaces(
  authorize: Authorize,
  call: Caller,
  places: Place[],
  reach: Reach,
): Promise<void> {
  const given = Object.entries(pathsIn(call))
  const resolved = given.map(([name], index) => [name, resolvedSpelling(places[index] as Place, reach)])
  if (resolved.every(([, path], index) => path === given[index]?.[1])) return
  const overrides = { params: { ...(call.params as object), ...Object.fromEntries(resolved) }, action: 'call' }
  const view = new Proxy(call, {
    get: (_call, key) => Reflect.get(Object.hasOwn(overrides, key) ? overrides : call, key),
  })
  if ((await authorize(view as never)) === true) return
  const path = places[0]?.shown
  const problem = `\`authorize\` refused the place that ${quote(path)} leads to, once symlinks and ".." are resolved.`
  throw new BusError('FORBIDDEN', problem, { data: { path, reason: 'authorize' } })
}

/** Wraps `authorize`, so that a change of context ends a watch or a write whose path only the old one could reach. */
export function recheckingReach(
  reachOf: (call: Caller) => Promise<Reach>,
  authorize: Authorize | undefined,
): Authorize {
  const admitted = new WeakSet<AbortSignal>()
  const isInReach = async (call: Caller): Promise<boolean> => {
    const reach = await reachOf(call)
    const checked = await Promise.all(Object.values(pathsIn(call)).map((path) => reach.check(path, 'read')))
    const places = checked.flatMap((each) => ('place' in each ? each.place : []))
    if (places.length < checked.length) return false
    if (authorize) await authorizePlaces(authorize, call, places, reach)
    return true
  }
  return (call: Caller) =>
    chain(authorize ? authorize(call as never) : true, (answer) => {
      if (answer !== true) return answer
      if (admitted.has(call.signal)) return isInReach(call)
      admitted.add(call.signal)
      return true
    })
}
