import { badParams, quote } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { didYouMean } from '../../base/nearest.js'
import type { AnyContract, State } from '../../contract/contract.js'
import type { PersistOptions, StateOptions } from '../../contract/live.js'
import type { MemberOwner } from '../../rpc/member-kind.js'

const OPTIONS = ['initial', 'persist', 'load', 'unload']

export interface StatePlan extends Pick<StateOptions, 'initial' | 'load' | 'unload'> {
  readonly persist: (PersistOptions<unknown> & { readonly version: number }) | undefined
}

/** Checks a state's entry in `implement`'s `state` option. `name` is 'namespace.member', and `field` the member. */
export function planOf(member: State, name: string, field: string, { options }: MemberOwner): StatePlan {
  const given = isObject(options.state) && Object.hasOwn(options.state, field) ? options.state[field] : undefined
  const refuse = (problem: string): Error => badParams(`The state ${name} ${problem}`)
  if (!isObject(given) || !('initial' in given || given.load)) {
    throw refuse(`has no value. Give implement() the option { state: { ${field}: { initial } } }, or \`load\`.`)
  }
  const { initial, load, unload, persist } = given as StateOptions
  const unknown = Object.keys(given).find((key) => !OPTIONS.includes(key))
  if (unknown) throw refuse(`has no option ${quote(unknown)}. It takes ${OPTIONS.join(', ')}.`)
  if ([load, unload].some((each) => each !== undefined && typeof each !== 'function'))
    throw refuse('needs functions for `load` and `unload`.')
  if (load && (initial !== undefined || persist))
    throw refuse('has `load`, which takes the place of `initial` and `persist`. Give one or the other.')
  if (unload && !load) throw refuse('has `unload` without `load`, so an unloaded value could not come back.')
  if (member.firstPaint && (options.authorize || load)) {
    const option = load ? 'load' : 'authorize'
    throw refuse(`has firstPaint, which main answers for every page alike, so it can't go with \`${option}\`.`)
  }
  if (!persist) return { initial, load, unload, persist: undefined }
  const { version = 1, migrate } = persist === true ? ({} as PersistOptions<unknown>) : persist
  if (
    (persist !== true && !isObject(persist)) ||
    !Number.isSafeInteger(version) ||
    (migrate && typeof migrate !== 'function')
  )
    throw refuse('has a bad `persist`. Give true, or { version: a whole number, migrate: a function }.')
  return { initial, persist: { version, migrate } }
}

/** Throws unless each entry of `implement`'s `state` option is a state of the contract. */
export function checkStateOptions({ $namespace, $members }: AnyContract, given: unknown): void {
  const states = Object.keys($members).filter((name) => $members[name]?.kind === 'state')
  for (const name of isObject(given) ? Object.keys(given) : []) {
    if (states.includes(name)) continue
    throw badParams(
      `The option \`state\` names ${quote(name)}, which is no state of "${$namespace}".${didYouMean(name, states)}`,
    )
  }
}
