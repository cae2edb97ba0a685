import { noop } from '../base/async.js'
import { entryOf } from '../base/collections.js'
import { type Address, CONTEXTS } from '../contract/address.js'
import { cutToFields, type Fields } from '../contract/schema.js'
import type { ContextStamp } from '../protocol/control.js'
import { OperationTable } from '../protocol/control.js'
import type { Link } from '../protocol/link.js'
import { ContextCell } from './context/cell.js'
import { askOver, controlBinding, tellOver } from './control.js'
import type { Caller } from './incoming/caller.js'
import { changeContexts } from './incoming/context-change.js'
import type { Binding, Server } from './incoming/server.js'
import type { RequestLedger } from './outgoing/ledger.js'
import type { OutgoingRequest } from './outgoing/request.js'
import type { CarriedContext } from './outgoing/spec.js'

// How main and utility processes state or forward a context. It crosses a link once, under a number, and each `OPEN`
// names that number. A page's own context never goes this way: the host stamps it on the link at the serving end.

interface ContextOps {
  /** Defines a number, or changes what it stands for. It answers once the change has been applied. */
  state(params: { id: number; context: unknown }): void
  forget(ids: number[]): void
}

interface Stated {
  readonly id: number
  readonly follow: () => Promise<unknown>
  /** For a page that serves: all that it may see. */
  fields: Fields | undefined
}

/** Past this many contexts on one link, those that no open request uses are forgotten. */
const KEPT_CONTEXTS = 256

/** The contexts that this peer has stated on one link. A page gets a different cut of each for each address. */
class StatedContexts {
  private readonly byCell = new Map<ContextCell, Map<Address, Stated>>()
  private lastId = 0
  private sweepAt = KEPT_CONTEXTS

  constructor(
    private readonly ledger: RequestLedger,
    private readonly link: Link,
  ) {
    void link.whenClosed.then(() => this.forget([...this.byCell.keys()]))
  }

  idOf(cell: ContextCell, address: Address, fields: Fields | undefined): number {
    const known = this.byCell.get(cell)?.get(address)
    if (known && known.fields === fields) return known.id
    if (this.byCell.size >= this.sweepAt) this.sweep(cell)
    const stated = known ?? this.add(cell, address)
    stated.fields = fields
    tellOver(this.link, CONTEXTS, 'state', paramsOf(cell, stated))
    return stated.id
  }

  private add(cell: ContextCell, address: Address): Stated {
    const follow = (): Promise<unknown> => askOver(this.ledger, this.link, CONTEXTS, 'state', paramsOf(cell, stated))
    const stated: Stated = { id: ++this.lastId, follow, fields: undefined }
    entryOf(this.byCell, cell, () => new Map<Address, Stated>()).set(address, stated)
    cell.followers.add(follow)
    return stated
  }

  private sweep(needed: ContextCell): void {
    const inUse = new Set((this.link.outgoing.values() as OutgoingRequest[]).map(({ spec }) => spec.context?.cell))
    const unused = [...this.byCell.keys()].filter((cell) => cell !== needed && !inUse.has(cell))
    tellOver(this.link, CONTEXTS, 'forget', this.forget(unused))
    this.sweepAt = Math.max(KEPT_CONTEXTS, this.byCell.size * 2)
  }

  private forget(cells: ContextCell[]): number[] {
    return cells.flatMap((cell) => {
      const all = [...(this.byCell.get(cell)?.values() ?? [])]
      this.byCell.delete(cell)
      for (const { follow } of all) cell.followers.delete(follow)
      return all.map(({ id }) => id)
    })
  }
}

function paramsOf({ value }: ContextCell, { id, fields }: Stated): { id: number; context: unknown } {
  return { id, context: fields ? cutToFields(value, fields) : value }
}

const statedOn = new WeakMap<Link, StatedContexts>()

/** Has requests carry `cell`. Only main and utility processes may: a serving end ignores what a page states. */
export function carry(ledger: RequestLedger, cell: ContextCell): CarriedContext {
  return {
    cell,
    tokenOn(link, address, fields) {
      if (link.local) return cell
      if (link.closed || (!link.trusted && !fields)) return undefined
      const contexts = statedOn.get(link) ?? entryOf(statedOn, link, () => new StatedContexts(ledger, link))
      return link.trusted ? contexts.idOf(cell, '', undefined) : contexts.idOf(cell, address, fields)
    },
  }
}

/** The serving end of `carry`. */
export function contextsBinding(server: Server, callerOn: (link: Link) => Caller | undefined): Binding {
  const table = new OperationTable<Caller>()
  table.add<ContextOps>({
    state({ id, context }, { statedContexts }) {
      const cell = statedContexts.get(id)
      if (cell) return changeContexts(server, new Map([[cell, context]])).catch(noop)
      return void statedContexts.set(id, new ContextCell(context))
    },
    forget(ids, { statedContexts }) {
      for (const id of ids) statedContexts.delete(id)
    },
  })
  return controlBinding(table, (link) => (link.trusted ? callerOn(link) : undefined))
}

/** Applies the host's new stamp for a page. Resolves once nothing that the old one allowed can still reach that page. */
export async function restamp(server: Server, caller: Caller, stamp: ContextStamp): Promise<void> {
  const { link, env } = caller
  await changeContexts(server, caller.changesFor(stamp))
  // What was sent before may still be in the port. A frozen page can't say when it has read that, so the wait is bounded.
  await env.clock.within(env.limits.stallMs, link.sync())
}
