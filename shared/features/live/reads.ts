import type { Environment } from '../../protocol/environment.js'
import { isInHandler } from '../../rpc/live/owner.js'

/** Something that a live query can depend on. */
export interface Dependency {
  /** Each run gets another object for it, so a later run can't tell that it has read the same. */
  readonly isPerRun?: boolean
  /** Returns what stops the watching. */
  watch(onChange: () => void): () => void
}

/** A run of a live query, which collects what it reads. */
export interface ReadCollector {
  readonly clock: Environment['clock']
  read(dependency: Dependency): void
}

/** The runs that have yet to end, and the one whose handler is on the stack. */
export const runs: { readonly open: Set<ReadCollector>; onStack: ReadCollector | undefined } = {
  open: new Set(),
  onStack: undefined,
}

/**
 * Tells the running live query that it has read a state. After an `await` nothing says which query that is, so all of
 * the peer's open runs are told. That may cost a needless run, and never misses one.
 */
export function noteRead({ clock }: Environment, dependencyOf: () => Dependency): void {
  if (runs.onStack) return runs.onStack.read(dependencyOf())
  if (runs.open.size === 0 || isInHandler()) return
  for (const run of runs.open) if (run.clock === clock) run.read(dependencyOf())
}
