import { MemoryRuns } from '../host/state/run-backend.js'
import { MemoryBackend, type StoreScope } from '../host/state/store-backend.js'
import { BusError } from '../shared/base/bus-error.js'
import type { StoredChange } from '../shared/rpc/live/store-client.js'

/** What a test host's services have persisted, and their durable runs. Give it to another test host, and that one is the app's next launch. */
export interface TestDisk {
  /** While it is set, writes fail. */
  isFull: boolean
  /** How many commits it has taken. */
  readonly commits: number
  /** What a kill of the whole app would leave at this moment. */
  copy(): TestDisk
}

export class MemoryDisk extends MemoryBackend implements TestDisk {
  isFull = false
  commits = 0

  readonly runs: MemoryRuns = new MemoryRuns(() => this.commit())

  override write(scope: StoreScope, changes: readonly StoredChange[]): void {
    this.commit()
    super.write(scope, changes)
  }

  copy(): TestDisk {
    const copy = new MemoryDisk()
    this.copyTo(copy)
    this.runs.copyTo(copy.runs)
    return copy
  }

  private commit(): void {
    if (this.isFull) throw new BusError('DISK_FULL', 'The test disk is full.')
    this.commits++
  }
}
