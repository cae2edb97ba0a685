import type { CaughtError } from '../values/failure.js'

export type RunStatus = 'queued' | 'running' | 'done' | 'failed' | 'cancelled'

interface RunBase<Input, State> {
  readonly id: string
  readonly input: Input
  readonly state: State
  /** When `start` was called, in milliseconds since 1970. */
  readonly startedAt: number
}

/** One run of a job, as its readers see it. Testing `status` narrows `output` and `error`. */
export type Run<Input = unknown, State = unknown, Output = unknown> = RunBase<Input, State> &
  (
    | { readonly status: 'queued' | 'running' | 'cancelled'; readonly output?: undefined; readonly error?: undefined }
    | { readonly status: 'done'; readonly output: Output; readonly error?: undefined }
    | { readonly status: 'failed'; readonly output?: undefined; readonly error: CaughtError }
  )

/** How a service runs one of its jobs. */
export type JobOptions<State = unknown> = (undefined extends State
  ? { readonly initial?: State }
  : { readonly initial: State }) & {
  /** How many runs go at once, in all of a pool together. The rest are queued. Default: no limit. */
  readonly concurrency?: number
  /** Runs are stored, and go on from their last checkpoint after a crash or a quit. */
  readonly durable?: boolean
  /** A durable run fails once its process has crashed this many times. Default 3. */
  readonly maxCrashes?: number
}

export function hasEnded({ status }: { readonly status: RunStatus }): boolean {
  return status !== 'queued' && status !== 'running'
}
