import * as z from 'zod'
import { BusError, messageOf, pastLimit, quote } from '../../shared/base/bus-error.js'
import { entryOf } from '../../shared/base/collections.js'
import { type Access, mayCall, servedName } from '../../shared/contract/access.js'
import type { Address } from '../../shared/contract/address.js'
import type { OperationTable, ParamsOf } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { StoredChange, StoredRow, StoreHostOps } from '../../shared/rpc/live/store-client.js'
import type { Directory } from '../directory/directory.js'
import { addHostOps, Name } from '../state/page-params.js'
import type { PeerGroup, PeerSession, ServiceEntry } from '../state/records.js'
import type { StoreBackend, StoreScope } from '../state/store-backend.js'

/** About what a row takes beside its text. */
const ROW_BYTES = 64
/** Tagged JSON is longer than the value that it holds, by at most this much. */
const TEXT_PER_BYTE = 6

const Row = z.object({ version: z.int(), text: z.string(), firstPaint: z.boolean().optional() })
const FROM_PAGES = {
  readStore: z.object({ address: Name, member: Name }),
  writeStore: z.object({
    address: Name,
    changes: z.array(z.object({ member: Name, key: z.string(), row: Row.optional() })),
    copies: z.map(Name, z.string()),
  }),
}

/** A peer's right to write a scope. It outlasts the peer's hold on the address, so that `onStop` can still write. */
interface Lease {
  readonly scope: StoreScope
  /** A page's rows by member and key, with their sizes, and the sum of those. */
  usage?: { readonly sizes: Map<string, number>; total: number }
}

/** One scope's `firstPaint` states by member, and the sum of their sizes. */
interface Copies {
  readonly texts: Map<string, string>
  bytes: number
}

export function scopeOf({ kind, name, supervisor }: PeerGroup, address: Address): StoreScope {
  const owner = kind === 'window' ? `window:${name}` : supervisor?.isInstance ? `instance:${name}` : ''
  return { owner, namespace: servedName(address) }
}

const idOf = ({ owner, namespace }: StoreScope): string => `${namespace} ${owner}`

/** What services persist, wherever they run, and main's copies of their `firstPaint` states. */
export class Store {
  private readonly leases = new WeakMap<PeerSession, Map<Address, Lease>>()
  /** By scope. */
  private readonly copies = new Map<string, Copies>()

  constructor(
    private readonly env: Environment,
    private readonly directory: Pick<Directory, 'at'>,
    private readonly backend: StoreBackend,
  ) {}

  addOperations(table: OperationTable<PeerSession>): void {
    addHostOps<StoreHostOps>(
      table,
      {
        readStore: ({ address, member }, session) => this.read(session, address, member),
        writeStore: (params, session) => this.write(session, params),
      },
      FROM_PAGES,
    )
  }

  /** The tagged JSON of a `firstPaint` state, if `access` allows it and there is one. It asks no other process. */
  firstPaint(access: Access, address: Address, member: string, target: string | undefined): string | undefined {
    if (!mayCall(access, address, member)) return undefined
    const entries = this.directory.at(address).filter(({ names }) => target === undefined || names.includes(target))
    const [entry] = entries
    if (entries.length > 1 || (!entry && target !== undefined)) return undefined
    const declared = entry?.contract?.$members[member]
    if (entry?.contract && !(declared?.kind === 'state' && declared.firstPaint)) return undefined
    const scope = entry ? scopeOf(entry.group, address) : { owner: '', namespace: servedName(address) }
    const copy = this.copies.get(idOf(scope))?.texts.get(member)
    if (copy !== undefined) return copy
    try {
      return this.backend.firstPaint(scope, member)
    } catch (error) {
      this.env.report.warn(`${scope.namespace}.${member} has no first paint: ${messageOf(error)}`)
      return undefined
    }
  }

  close(): void {
    this.backend.close()
  }

  private leaseOf(session: PeerSession, address: Address): Lease {
    const leases = entryOf(this.leases, session, () => new Map<Address, Lease>())
    const scope = scopeOf(session.group, address)
    const mayFinish = leases.has(address) && !this.isServed(scope, address)
    if (session.instances.has(address) || mayFinish) return entryOf(leases, address, () => ({ scope }))
    throw new BusError('FORBIDDEN', `${quote(session.info.name)} doesn't serve ${quote(servedName(address))}.`)
  }

  private isServed(scope: StoreScope, address: Address): boolean {
    const isOwner = ({ instances, group }: ServiceEntry): boolean =>
      instances.size > 0 && scopeOf(group, address).owner === scope.owner
    return this.directory.at(address).some(isOwner)
  }

  private read(session: PeerSession, address: Address, member: string): StoredRow[] {
    return this.backend.read(this.leaseOf(session, address).scope, member)
  }

  private write(session: PeerSession, { address, changes, copies }: ParamsOf<StoreHostOps['writeStore']>): void {
    const lease = this.leaseOf(session, address)
    // The process of a `host.run` has a second copy of its services, whose values are nobody else's.
    const { isolated } = session.group
    if (!isolated) this.keepCopies(session, address, copies)
    if (changes.length === 0) return
    if (isolated && this.isServed(lease.scope, address)) {
      const problem = `${quote(lease.scope.namespace)} is served elsewhere, and a host.run would overwrite its values.`
      throw new BusError('CONFLICT', `${problem} Call that service instead.`)
    }
    try {
      if (isWeb(session.info)) this.chargePage(lease, changes, session.link.env.limits.maxLiveBytes)
      this.backend.write(lease.scope, changes)
    } catch (error) {
      lease.usage = undefined
      throw error instanceof BusError ? error : new BusError('PERSIST_FAILED', messageOf(error), { cause: error })
    }
  }

  /** A page says what its states are, so it can come up with any number of them. One with no room has no copy. */
  private keepCopies(session: PeerSession, address: Address, copies: ReadonlyMap<string, string>): void {
    const { maxFirstPaintBytes, maxLiveBytes } = session.link.env.limits
    const members = session.instances.get(address)?.entry.members
    const kept = entryOf(
      this.copies,
      idOf(scopeOf(session.group, address)),
      (): Copies => ({ texts: new Map(), bytes: 0 }),
    )
    for (const [member, text] of copies) {
      const sizeOf = (each: string | undefined): number =>
        each === undefined ? 0 : ROW_BYTES + member.length + each.length
      const isState = kept.texts.has(member) || members?.get(member)?.kind === 'state'
      if (!isState || text.length > TEXT_PER_BYTE * maxFirstPaintBytes) continue
      kept.bytes -= sizeOf(kept.texts.get(member))
      kept.texts.delete(member)
      if (isWeb(session.info) && kept.bytes + sizeOf(text) > maxLiveBytes) continue
      kept.texts.set(member, text)
      kept.bytes += sizeOf(text)
    }
  }

  /** A page can ask for any write, so the host keeps its own count of what that page has stored. */
  private chargePage(lease: Lease, changes: readonly StoredChange[], maxLiveBytes: number): void {
    const isKnown = lease.usage !== undefined
    lease.usage ??= { sizes: new Map(), total: 0 }
    const { usage } = lease
    const count = (member: string, key: string, bytes: number | undefined): void => {
      const id = `${member}.${key}`
      const size = bytes === undefined ? 0 : ROW_BYTES + id.length + bytes
      usage.total += size - (usage.sizes.get(id) ?? 0)
      if (size > 0) usage.sizes.set(id, size)
      else usage.sizes.delete(id)
    }
    if (!isKnown) for (const { member, key, bytes } of this.backend.sizes(lease.scope)) count(member, key, bytes)
    const before = usage.total
    for (const { member, key, row } of changes) count(member, key, row?.text.length)
    if (usage.total > Math.max(before, maxLiveBytes))
      throw pastLimit(
        'OVERLOADED',
        `What this window stores for ${lease.scope.namespace}`,
        'maxLiveBytes',
        maxLiveBytes,
      )
  }
}
