import type { JobCall, OpenChannel } from '../../contract/types.js'
import { rethrowAsOwn } from '../../values/failure.js'

// A job's stub runs in a test. The real run does each of its steps, so its checks, mirrors and storage are the real ones.

export type StubbedRun = Pick<JobCall, 'id' | 'resumed' | 'state'>

export type StubStep = { readonly type: 'set' | 'return'; readonly value: unknown } | { readonly type: 'checkpoint' }

/** Gives the stub's output. It sends one item back for each checkpoint that has been made. */
export async function followStub(steps: OpenChannel<unknown, unknown>, job: JobCall): Promise<unknown> {
  try {
    for await (const step of steps as AsyncIterable<StubStep>) {
      if (step.type === 'return') return step.value
      if (step.type === 'set') job.set(() => step.value)
      else await job.checkpoint().then(() => steps.send(null))
    }
    return undefined
  } catch (error) {
    return rethrowAsOwn(error as object)
  }
}
