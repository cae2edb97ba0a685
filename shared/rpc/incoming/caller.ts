import { type BusError, pastLimit } from '../../base/bus-error.js'
import type { Access } from '../../contract/access.js'
import type { Environment } from '../../protocol/environment.js'
import { type Load, noLoad } from '../../protocol/frames.js'
import type { Limits } from '../../protocol/limits.js'
import type { Link } from '../../protocol/link.js'

/** The other end of a link, as the server sees it: what it may do, and what is held for it. */
export class Caller {
  /** Its requests that are running, or that stay open. */
  readonly load: Load = noLoad()
  /** Their params, unread channel items and large results that have yet to leave. */
  heldBytes = 0

  constructor(
    private readonly env: Environment,
    readonly link: Link,
    public access: Access,
    /** Keep stacks and causes from it. */
    readonly redact: boolean,
  ) {}

  /** Throws unless `bytes` more may be held for it. One value alone always fits. */
  checkRoom(bytes: number, label: string): void {
    const { maxCallBytes } = this.env.limits
    if (this.heldBytes > 0 && this.heldBytes + bytes > maxCallBytes) throw this.overloaded(label, 'maxCallBytes')
  }

  overloaded(label: string, limit: keyof Limits): BusError {
    const what = `${label} was refused: what "${this.link.remote.name}" has open`
    return pastLimit('OVERLOADED', what, limit, this.env.limits[limit])
  }
}
