import { MemoryBackend, type StoreScope } from '../host/state/store-backend.js'
import { BusError } from '../shared/base/bus-error.js'
import type { StoredChange } from '../shared/rpc/live/store-client.js'

/** What a test host's services have persisted. Give it to another test host, and that one is the app's next launch. */
export interface TestDisk {
  /** While it is set, writes fail. */
  isFull: boolean
  /** How many commits it has taken. */
  readonly commits: number
}

export class MemoryDisk extends MemoryBackend implements TestDisk {
  isFull = false
  commits = 0

  override write(scope: StoreScope, changes: readonly StoredChange[]): void {
    if (this.isFull) throw new BusError('DISK_FULL', 'The test disk is full.')
    super.write(scope, changes)
    this.commits++
  }
}
