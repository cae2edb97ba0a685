import { existsSync } from 'node:fs'
import type { DatabaseSync } from 'node:sqlite'
import type { StoreBackend, StoreScope } from '../../host/state/store-backend.js'
import type { StoredChange, StoredRow } from '../../shared/rpc/live/store-client.js'
import { codeOf } from '../../shared/values/failure.js'
import { type DatabaseFormat, explain, openDatabase, openForReading, transaction } from '../database/database.js'

export const STATE_FILE = 'portbus-state.sqlite'

/** docs/state-format.md is its reference. */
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

/** The file with what services persist. It is made by the first write, so an app that persists nothing has none. */
export class StateFile implements StoreBackend {
  private db: DatabaseSync | undefined
  private knownPath: string | undefined

  /** `pathOf` runs at first use, since an app may still move `userData` after `createHost`. */
  constructor(private readonly pathOf: () => string) {}

  read({ owner, namespace }: StoreScope, member: string): StoredRow[] {
    const sql = `SELECT key, version, first_paint, value FROM state WHERE ${IN_SCOPE} AND member = ? ORDER BY rowid`
    return this.select(sql, owner, namespace, member).map((row) => ({
      key: row.key as string,
      version: row.version as number,
      text: row.value as string,
      firstPaint: row.first_paint === 1,
    }))
  }

  firstPaint({ owner, namespace }: StoreScope, member: string): string | undefined {
    const sql = `SELECT value FROM state WHERE ${IN_SCOPE} AND member = ? AND key = '' AND first_paint = 1`
    return this.select(sql, owner, namespace, member)[0]?.value as string | undefined
  }

  sizes({ owner, namespace }: StoreScope): ReturnType<StoreBackend['sizes']> {
    return this.select(
      `SELECT member, key, length(value) AS bytes FROM state WHERE ${IN_SCOPE}`,
      owner,
      namespace,
    ) as never
  }

  write({ owner, namespace }: StoreScope, changes: readonly StoredChange[]): void {
    try {
      const db = this.open()
      const remove = db.prepare(`DELETE FROM state WHERE ${IN_SCOPE} AND member = ? AND key = ?`)
      const put = db.prepare(`INSERT INTO state VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
        SET version = excluded.version, first_paint = excluded.first_paint, value = excluded.value`)
      transaction(db, () => {
        for (const { member, key, row } of changes) {
          if (row) put.run(owner, namespace, member, key, row.version, row.firstPaint ? 1 : 0, row.text)
          else remove.run(owner, namespace, member, key)
        }
      })
    } catch (error) {
      throw explain(error, this.path)
    }
  }

  close(): void {
    this.db?.close()
    this.db = undefined
  }

  private get path(): string {
    this.knownPath ??= this.pathOf()
    return this.knownPath
  }

  private open(): DatabaseSync {
    this.db ??= openDatabase(this.path, FORMAT)
    return this.db
  }

  private select(sql: string, ...values: string[]): Record<string, unknown>[] {
    const { path } = this
    if (!this.db && !existsSync(path)) return []
    const run = (db: DatabaseSync): Record<string, unknown>[] => db.prepare(sql).all(...values)
    try {
      return run(this.open())
    } catch (error) {
      const failure = explain(error, path)
      if (codeOf(failure) !== 'DISK_FULL' && codeOf(failure) !== 'PERMISSION_DENIED') throw failure
    }
    // An app on a full or read-only disk still starts with its state. Only its writes fail.
    let readOnly: DatabaseSync | undefined
    try {
      readOnly = openForReading(path, FORMAT)
      return run(readOnly)
    } catch (error) {
      throw explain(error, path)
    } finally {
      readOnly?.close()
    }
  }
}
