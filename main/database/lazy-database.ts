import { existsSync } from 'node:fs'
import type { DatabaseSync } from 'node:sqlite'
import { codeOf } from '../../shared/values/failure.js'
import { type DatabaseFormat, explain, openDatabase, openForReading, transaction } from './database.js'

/** A file that is made by the first write, so that an app that stores nothing has none. */
export class LazyDatabase {
  private db: DatabaseSync | undefined
  private knownPath: string | undefined

  /** `pathOf` runs at first use, since an app may still move `userData` after `createHost`. */
  constructor(
    private readonly pathOf: () => string,
    private readonly format: DatabaseFormat,
  ) {}

  select(sql: string, ...values: string[]): Record<string, unknown>[] {
    const { path } = this
    if (!this.db && !existsSync(path)) return []
    const run = (db: DatabaseSync): Record<string, unknown>[] => db.prepare(sql).all(...values)
    try {
      return run(this.open())
    } catch (error) {
      const failure = explain(error, path)
      if (codeOf(failure) !== 'DISK_FULL' && codeOf(failure) !== 'PERMISSION_DENIED') throw failure
    }
    // An app on a full or read-only disk still starts with what it stored. Only its writes fail.
    let readOnly: DatabaseSync | undefined
    try {
      readOnly = openForReading(path, this.format)
      return run(readOnly)
    } catch (error) {
      throw explain(error, path)
    } finally {
      readOnly?.close()
    }
  }

  /** Runs `work` in one transaction. */
  write(work: (db: DatabaseSync) => void): void {
    try {
      const db = this.open()
      transaction(db, () => work(db))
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
    this.db ??= openDatabase(this.path, this.format)
    return this.db
  }
}
