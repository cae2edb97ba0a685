import { soon } from '../../shared/base/async.js'
import { BusError } from '../../shared/base/bus-error.js'
import { Listeners } from '../../shared/base/listeners.js'
import type { Log } from '../../shared/base/log.js'

/** Whether the host has started or stopped, and the signal that something on the bus has changed. */
export class HostStatus {
  started = false
  /** Set as soon as the host begins to stop. */
  stopped: BusError | undefined
  /** Fires once after any number of peers or services have come or gone in one turn. */
  readonly changes: Listeners
  private isChangeDue = false

  constructor(report: Log) {
    this.changes = new Listeners((error) => report.error(error))
  }

  checkOpen(): void {
    if (this.stopped) throw new BusError('PEER_GONE', `${this.stopped.message} Make a new one with createHost().`)
  }

  changed(): void {
    if (this.isChangeDue) return
    this.isChangeDue = true
    soon(() => {
      this.isChangeDue = false
      this.changes.emit()
    })
  }
}
