import { isThenable, type MaybePromise, markHandled } from './async.js'

/** Finishes steps in the order that they were begun, also where an earlier one waits longer for its async schema. */
export class Sequencer {
  private last: Promise<void> | undefined

  /** Resolves once every step so far has finished. `undefined` while none is waiting. */
  get pending(): Promise<void> | undefined {
    return this.last
  }

  /** Calls `finish` with `value`: at once if it is no promise and no earlier step waits, and otherwise in its turn. */
  run<T, R>(value: MaybePromise<T>, finish: (value: T) => MaybePromise<R>): MaybePromise<R> {
    if (!this.last && !isThenable(value)) return finish(value as T)
    const settled = markHandled(Promise.resolve(value))
    // In a box, so that the next step waits for `finish` to be called, and not for a promise that it returns.
    const begun = Promise.resolve(this.last)
      .then(() => settled)
      .then((ready) => ({ result: finish(ready) }))
    const release = (): void => {
      if (this.last === turn) this.last = undefined
    }
    const turn = begun.then(release, release)
    this.last = turn
    return begun.then(({ result }) => result)
  }
}
