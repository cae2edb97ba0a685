import type { JobRequest } from '../../main/test-driver/jobs.js'
import { quote } from '../../shared/base/bus-error.js'
import type { Run, RunStatus } from '../../shared/contract/job.js'
import type { StartOptions } from '../../shared/contract/types.js'
import { until, type WaitOptions } from './until.js'

export interface TestRun<R> {
  /** The run now, or `null` if there is none. */
  get(): Promise<R | null>
  /** Resolves to the run once it has this status, or passes this test. It looks again and again, so it may miss a brief state. */
  until(wanted: RunStatus | ((run: R) => unknown), options?: WaitOptions): Promise<R>
}

/** A job, as a test reaches it. */
export interface TestJob<Input, R, Output> {
  start(
    ...args: undefined extends Input
      ? [input?: Input, options?: Pick<StartOptions, 'id' | 'resume'>]
      : [input: Input, options?: Pick<StartOptions, 'id' | 'resume'>]
  ): Promise<string>
  for(id: string): TestRun<R>
  readonly runs: { get(): Promise<readonly R[]> }
  result(id: string): Promise<Output>
  cancel(id: string): Promise<void>
  remove(id: string): Promise<void>
}

export function testJob(
  ask: (request: JobRequest) => Promise<unknown>,
  aim: Pick<JobRequest, 'name' | 'peer' | 'context'>,
): TestJob<unknown, Run, unknown> {
  const byId = (action: 'result' | 'cancel' | 'remove' | 'get') => (id: string) =>
    ask({ ...aim, action, id }) as Promise<never>
  const runFor = (id: string): TestRun<Run> => ({
    get: () => byId('get')(id),
    async until(wanted, { timeoutMs }: WaitOptions = {}) {
      const last: { run?: Run | null } = {}
      const isWanted = (run: Run): unknown => (typeof wanted === 'function' ? wanted(run) : run.status === wanted)
      const found = await until(async () => {
        last.run = await byId('get')(id)
        return last.run && isWanted(last.run) ? (last.run as Run) : undefined
      }, timeoutMs)
      if (found) return found
      const { run } = last
      const now = run
        ? `is ${run.status}${run.error ? `: ${run.error.message}` : '.'}`
        : "isn't there for this context."
      throw new Error(`The run ${quote(id)} of ${aim.name} did not get as far as the test waited for. It ${now}`)
    },
  })
  return {
    start: (input, { id, resume } = {}) =>
      ask({ ...aim, action: 'start', input, options: { id, resume } }) as Promise<string>,
    for: runFor,
    runs: { get: () => ask({ ...aim, action: 'list' }) as Promise<Run[]> },
    result: byId('result'),
    cancel: byId('cancel'),
    remove: byId('remove'),
  }
}
