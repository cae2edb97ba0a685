import { entryOf } from '../../shared/base/collections.js'
import type { StoredChange, StoredRow } from '../../shared/rpc/live/store-client.js'

/** Whose rows they are. `owner` is an instance's or a window's name, and empty for main and for other workers. */
export interface StoreScope {
  readonly owner: string
  readonly namespace: string
}

/** Where the host keeps persisted values. */
export interface StoreBackend {
  read(scope: StoreScope, member: string): StoredRow[]
  /** The text of a member's row, if that is marked for first paint. */
  firstPaint(scope: StoreScope, member: string): string | undefined
  /** All of the changes are on disk when it returns, and none if it throws. */
  write(scope: StoreScope, changes: readonly StoredChange[]): void
  /** The length of each row of the scope. */
  sizes(scope: StoreScope): { member: string; key: string; bytes: number }[]
  close(): void
}

/** A store that lasts as long as the object does. */
export class MemoryBackend implements StoreBackend {
  private readonly scopes = new Map<string, Map<string, Map<string, StoredRow>>>()

  read(scope: StoreScope, member: string): StoredRow[] {
    return [...(this.membersOf(scope).get(member)?.values() ?? [])]
  }

  firstPaint(scope: StoreScope, member: string): string | undefined {
    const row = this.scopes.get(`${scope.namespace} ${scope.owner}`)?.get(member)?.get('')
    return row?.firstPaint ? row.text : undefined
  }

  write(scope: StoreScope, changes: readonly StoredChange[]): void {
    for (const { member, key, row } of changes) {
      const rows = entryOf(this.membersOf(scope), member, () => new Map<string, StoredRow>())
      if (row) rows.set(key, { ...row, key })
      else rows.delete(key)
    }
  }

  sizes(scope: StoreScope): ReturnType<StoreBackend['sizes']> {
    return [...this.membersOf(scope)].flatMap(([member, rows]) =>
      [...rows.values()].map(({ key, text }) => ({ member, key, bytes: text.length })),
    )
  }

  close(): void {}

  protected copyTo(other: MemoryBackend): void {
    for (const [scope, members] of this.scopes)
      other.scopes.set(scope, new Map([...members].map(([member, rows]) => [member, new Map(rows)])))
  }

  private membersOf({ owner, namespace }: StoreScope): Map<string, Map<string, StoredRow>> {
    return entryOf(this.scopes, `${namespace} ${owner}`, () => new Map())
  }
}
