import { BusError } from '../../base/bus-error.js'
import { SUBSCRIBE } from '../../protocol/frames.js'
import type { ContextCell } from '../context/cell.js'
import { Scope, type ScopedRequest } from '../outgoing/scope.js'

/** The request whose handler opens others. */
interface Parent {
  readonly label: string
  readonly dueAt: number
  readonly ended: boolean
  readonly wasCutShort: boolean
  readonly contextCell: ContextCell
  readonly contextVersion: number
  onEnd(callback: () => void): void
}

/**
 * What a handler opens through `call.use`. All of it ends when the call is cancelled. When the call is answered, its
 * subscriptions end, and the rest may finish within the call's deadline.
 */
export class CallScope extends Scope {
  constructor(private readonly parent: Parent) {
    super()
    parent.onEnd(() => {
      const reason = new BusError('CANCELLED', `${parent.label}, which opened this, has ended.`)
      this.close(reason, (kind) => !parent.wasCutShort && kind !== SUBSCRIBE)
    })
  }

  override get dueAt(): number {
    return this.parent.dueAt
  }

  override add(request: ScopedRequest): void {
    const { label, ended, wasCutShort, contextCell, contextVersion } = this.parent
    if (!ended || wasCutShort || contextCell.version === contextVersion) return super.add(request)
    // Nothing authorizes an answered call again, so its work would go on as whoever has signed in since.
    const problem = `${label} has been answered, and its caller's context has changed since.`
    const fix = 'For work that outlives a call, use service.use(contract, { context: call.context }).'
    request.endWithScope(new BusError('FORBIDDEN', `${problem} ${fix}`))
  }
}
