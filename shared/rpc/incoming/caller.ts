import { type BusError, pastLimit } from '../../base/bus-error.js'
import { entryOf } from '../../base/collections.js'
import type { Access } from '../../contract/access.js'
import type { Address } from '../../contract/address.js'
import type { ContextStamp } from '../../protocol/control.js'
import type { Environment } from '../../protocol/environment.js'
import { type Load, noLoad } from '../../protocol/frames.js'
import { isWeb } from '../../protocol/identity.js'
import type { Limits } from '../../protocol/limits.js'
import type { Link } from '../../protocol/link.js'
import { ContextCell } from '../context/cell.js'

/** The other end of a link, as the server sees it: what it may do, and what is held for it. */
export class Caller {
  /** Its requests that are running, or that stay open. */
  readonly load: Load = noLoad()
  /** Their params, unread channel items and large results that have yet to leave. */
  heldBytes = 0
  /** The contexts that main or a utility process has stated on this link, by number. */
  readonly statedContexts = new Map<number, ContextCell>()
  readonly env: Environment
  /** What the host has stamped on this link: the whole context, or in a page that serves, a cut for each address. */
  private readonly stamped = new ContextCell()
  private readonly stampedByAddress = new Map<Address, ContextCell>()

  constructor(
    readonly link: Link,
    public access: Access,
    /** Keep stacks and causes from it. */
    readonly redact: boolean,
  ) {
    this.env = link.env
  }

  /** The context of a request. `token` is what its frame says, which counts only from the app's own processes. */
  contextFor(address: Address, token: unknown): ContextCell {
    if (token === undefined || !this.link.trusted) {
      return isWeb(this.env.self) ? entryOf(this.stampedByAddress, address, () => new ContextCell()) : this.stamped
    }
    return token instanceof ContextCell ? token : (this.statedContexts.get(token as number) ?? this.stamped)
  }

  /** The value that `stamp` gives each of this link's cells. */
  changesFor(stamp: ContextStamp): Map<ContextCell, unknown> {
    if (!isWeb(this.env.self)) return new Map([[this.stamped, stamp.whole]])
    const addresses = [...this.stampedByAddress.keys(), ...(stamp.byAddress?.keys() ?? [])]
    return new Map(addresses.map((address) => [this.contextFor(address, undefined), stamp.byAddress?.get(address)]))
  }

  /** For a new link, on which nothing is open yet. */
  stamp(stamp: ContextStamp): void {
    for (const [cell, value] of this.changesFor(stamp)) cell.set(value)
  }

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
