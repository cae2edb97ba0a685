import { entryOf } from '../../shared/base/collections.js'
import type { RunStatus } from '../../shared/contract/job.js'
import { hasEnded } from '../../shared/contract/job.js'
import type { StoreScope } from './store-backend.js'

/** Which job's runs they are. */
export interface JobScope extends StoreScope {
  readonly member: string
}

/** What is written once, as a run starts. Its text is tagged JSON. */
export interface StoredStart {
  readonly startedAt: number
  readonly input: string
  readonly starter: string
}

/** What is written again as it begins, at each checkpoint, and as it ends. */
export interface StoredProgress {
  readonly status: RunStatus
  readonly crashes: number
  /** Whether its handler's next call is a resumption. */
  readonly resumed: boolean
  readonly state: string
  readonly outcome: string | undefined
}

export type StoredRun = { readonly id: string } & StoredStart & StoredProgress

/** With `start`, it replaces any run of that id. `progress` alone changes a run that is there. Neither removes it. */
export interface RunWrite {
  readonly scope: JobScope
  readonly id: string
  readonly start?: StoredStart
  readonly progress?: StoredProgress
}

/** Where the host keeps durable runs. */
export interface RunBackend {
  /** In the order in which they were started. */
  read(scope: JobScope): StoredRun[]
  /** The services with runs that have yet to end. */
  unfinished(): StoreScope[]
  /** All of the writes are on disk when it returns, and none if it throws. */
  write(writes: readonly RunWrite[]): void
  close(): void
}

export function keyOf({ owner, namespace, member }: JobScope): string {
  return `${namespace}.${member} ${owner}`
}

/** Runs that last as long as the object does. */
export class MemoryRuns implements RunBackend {
  private readonly jobs = new Map<string, { readonly scope: JobScope; readonly runs: Map<string, StoredRun> }>()

  /** `beforeWrite` may throw, to refuse a write. */
  constructor(private readonly beforeWrite?: () => void) {}

  read(scope: JobScope): StoredRun[] {
    return [...(this.jobs.get(keyOf(scope))?.runs.values() ?? [])]
  }

  unfinished(): StoreScope[] {
    return [...this.jobs.values()].filter(({ runs }) => ![...runs.values()].every(hasEnded)).map(({ scope }) => scope)
  }

  write(writes: readonly RunWrite[]): void {
    this.beforeWrite?.()
    for (const { scope, id, start, progress } of writes) {
      const { runs } = entryOf(this.jobs, keyOf(scope), () => ({ scope, runs: new Map<string, StoredRun>() }))
      const known = start ?? runs.get(id)
      if (start || !progress) runs.delete(id)
      if (known && progress) runs.set(id, { ...known, ...progress, id })
    }
  }

  close(): void {}

  copyTo(other: MemoryRuns): void {
    for (const [key, { scope, runs }] of this.jobs) other.jobs.set(key, { scope, runs: new Map(runs) })
  }
}
