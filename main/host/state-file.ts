import type { StoreBackend, StoreScope } from '../../host/state/store-backend.js'
import type { StoredChange, StoredRow } from '../../shared/rpc/live/store-client.js'
import type { DatabaseFormat } from '../database/database.js'
import { LazyDatabase } from '../database/lazy-database.js'

export const STATE_FILE = 'portbus-state.sqlite'

/** docs/stored-files.md is its reference. */
const FORMAT: DatabaseFormat = {
  /** "PBST" */
  applicationId: 0x50_42_53_54,
  migrations: [
    (db) =>
      db.exec(`CREATE TABLE state (
        owner TEXT NOT NULL, namespace TEXT NOT NULL, member TEXT NOT NULL, key TEXT NOT NULL,
        version INTEGER NOT NULL, first_paint INTEGER NOT NULL, value TEXT NOT NULL,
        PRIMARY KEY (owner, namespace, member, key)
      ) STRICT`),
  ],
}

const IN_SCOPE = 'owner = ? AND namespace = ?'

/** The file with what services persist. */
export class StateFile implements StoreBackend {
  private readonly file: LazyDatabase

  constructor(pathOf: () => string) {
    this.file = new LazyDatabase(pathOf, FORMAT)
  }

  read({ owner, namespace }: StoreScope, member: string): StoredRow[] {
    const sql = `SELECT key, version, first_paint, value FROM state WHERE ${IN_SCOPE} AND member = ? ORDER BY rowid`
    return this.file.select(sql, owner, namespace, member).map((row) => ({
      key: row.key as string,
      version: row.version as number,
      text: row.value as string,
      firstPaint: row.first_paint === 1,
    }))
  }

  firstPaint({ owner, namespace }: StoreScope, member: string): string | undefined {
    const sql = `SELECT value FROM state WHERE ${IN_SCOPE} AND member = ? AND key = '' AND first_paint = 1`
    return this.file.select(sql, owner, namespace, member)[0]?.value as string | undefined
  }

  sizes({ owner, namespace }: StoreScope): ReturnType<StoreBackend['sizes']> {
    return this.file.select(
      `SELECT member, key, length(value) AS bytes FROM state WHERE ${IN_SCOPE}`,
      owner,
      namespace,
    ) as never
  }

  write({ owner, namespace }: StoreScope, changes: readonly StoredChange[]): void {
    this.file.write((db) => {
      const remove = db.prepare(`DELETE FROM state WHERE ${IN_SCOPE} AND member = ? AND key = ?`)
      const put = db.prepare(`INSERT INTO state VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
        SET version = excluded.version, first_paint = excluded.first_paint, value = excluded.value`)
      for (const { member, key, row } of changes) {
        if (row) put.run(owner, namespace, member, key, row.version, row.firstPaint ? 1 : 0, row.text)
        else remove.run(owner, namespace, member, key)
      }
    })
  }

  close(): void {
    this.file.close()
  }
}
