import type { LiveTarget } from '../../main/test-driver/live.js'
import { badParams } from '../../shared/base/bus-error.js'
import { type LiveQuery, pathOf, type State } from '../../shared/contract/contract.js'
import type { Input, Output } from '../../shared/contract/schema/standard.js'

/** A live value, as a test reaches it. */
export interface TestLive<T, Next = T> {
  /** A state's value at its owner, or a live query's result now. */
  get(): Promise<T>
  /** Sets a state at its owner, as its service would. It resolves once that is stored. */
  set(value: Next): Promise<void>
}

export type TestLiveOptions = Omit<LiveTarget, 'name'>

export interface ReachLive {
  <M extends State>(state: M, options?: TestLiveOptions): TestLive<Output<M['data']>, Input<M['data']>>
  <M extends LiveQuery>(query: M, options?: TestLiveOptions): Pick<TestLive<Output<M['output']>>, 'get'>
  <T = unknown>(name: string, options?: TestLiveOptions): TestLive<T>
}

export function liveReacher(reach: (target: LiveTarget, next?: { value: unknown }) => Promise<unknown>): ReachLive {
  return (member: unknown, options?: TestLiveOptions): TestLive<never, unknown> => {
    const name = typeof member === 'string' ? member : pathOf(member)
    if (name === undefined) throw badParams("live takes a contract's member, such as todos.list, or its name.")
    const target = { ...options, name }
    return {
      get: () => reach(target) as Promise<never>,
      set: async (value) => void (await reach(target, { value })),
    }
  }
}
