import { attempt } from '../../shared/base/async.js'
import type { Update } from '../../shared/contract/live.js'
import type { StubbedRun, StubStep } from '../../shared/features/jobs/stubbed-job.js'
import { fromCallback } from '../../shared/features/streams/from-callback.js'

/** Runs a job's stub, and gives what it does as steps for the real run. `acks` has an item for each checkpoint made. */
export function stubSteps(
  handler: (job: object) => unknown,
  { id, resumed, state: first }: StubbedRun,
  acks: AsyncIterableIterator<unknown>,
): AsyncIterable<StubStep> {
  return fromCallback<StubStep>(
    (push, { end, fail }) => {
      let state = first
      const job = {
        id,
        resumed,
        get state(): unknown {
          return state
        },
        set(update: Update<unknown>): void {
          state = typeof update === 'function' ? update(state) : update
          push({ type: 'set', value: state })
        },
        async checkpoint(): Promise<void> {
          push({ type: 'checkpoint' })
          await acks.next()
        },
      }
      const finish = (value: unknown): void => {
        push({ type: 'return', value })
        end()
      }
      attempt(() => handler(job), finish, fail)
    },
    { max: Infinity },
  )
}
