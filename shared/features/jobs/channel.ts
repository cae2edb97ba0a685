import { BusError } from '../../base/bus-error.js'
import { entryOf } from '../../base/collections.js'
import type { OperationTable, ParamsOf } from '../../protocol/control.js'
import type { Attempt } from './attempt.js'
import type { JobPeerOps, RunChange } from './operations.js'

export interface JobReceiver {
  onChanges(changes: RunChange[]): void
  onBegin(params: ParamsOf<JobPeerOps['beginRun']>): void
}

/** Takes what the host says of jobs to the one in this peer that it is for. */
export class JobChannel {
  readonly jobs = new Map<number, JobReceiver>()
  /** By the host's number. An attempt can outlast its service. */
  readonly attempts = new Map<number, Attempt>()
  private lastHandle = 0

  constructor(operations: OperationTable) {
    operations.add<JobPeerOps>({
      runChanges: ({ handle, changes }) => this.jobs.get(handle)?.onChanges(changes),
      beginRun: (params) => this.jobs.get(params.handle)?.onBegin(params),
      abortRun: ({ attempt, code, message }) => this.attempts.get(attempt)?.abort(new BusError(code, message)),
    })
  }

  add(job: JobReceiver): number {
    this.jobs.set(++this.lastHandle, job)
    return this.lastHandle
  }
}

const channels = new WeakMap<OperationTable, JobChannel>()

export function channelOf(operations: OperationTable): JobChannel {
  return entryOf(channels, operations, () => new JobChannel(operations))
}
