import type { DatabaseSync, StatementSync } from 'node:sqlite'
import { isDeepStrictEqual } from 'node:util'
import { BusError, messageOf, quote } from '../../../shared/base/bus-error.js'
import { entryOf } from '../../../shared/base/collections.js'
import { codeOf } from '../../../shared/values/failure.js'
import type { Packed } from '../../../shared/values/pack.js'
import { decodeValue, encodeValue } from '../../../shared/values/tagged-json.js'
import { unpack } from '../../../shared/values/unpack.js'
import { type DatabaseFormat, explain, openDatabase, openForReading, transaction } from '../../database/database.js'

const FORMAT: DatabaseFormat = {
  /** "PBKV" */
  applicationId: 0x50_42_4b_56,
  migrations: [(db) => db.exec('CREATE TABLE kv (key TEXT PRIMARY KEY NOT NULL, value TEXT NOT NULL) STRICT')],
}

const ABSENT = encodeValue(null)

function firstColumn(statement: StatementSync, params: string[]): string[] {
  return statement.all(...params).map((row) => Object.values(row)[0] as string)
}

/** Keys and values in one file. While the file can't be opened, each call tries again and says why. */
export class Store {
  private db: DatabaseSync | undefined
  private readonly statements = new Map<string, StatementSync>()

  constructor(private readonly path: string) {}

  open(): void {
    this.using(() => undefined)
  }

  close(): void {
    this.statements.clear()
    this.db?.close()
    this.db = undefined
  }

  get(key: string): unknown {
    return unpack(this.decode(key, this.textOf(key)))
  }

  set(key: string, value: unknown): void {
    this.query('INSERT OR REPLACE INTO kv (key, value) VALUES (?, ?)', key, encodeValue(value))
  }

  compareAndSet(key: string, expected: unknown, value: unknown): boolean {
    const wanted = encodeValue(expected)
    return this.using((db) =>
      transaction(db, () => {
        const held = this.textOf(key)
        const matches = held === wanted || isDeepStrictEqual(this.decode(key, held), decodeValue(wanted))
        if (matches) this.set(key, value)
        return matches
      }),
    )
  }

  /** Whether the key was there. */
  delete(key: string): boolean {
    return this.query('DELETE FROM kv WHERE key = ? RETURNING key', key).length > 0
  }

  /** Deletes the keys that go on from `prefix`, and gives them. */
  clear(prefix: string): string[] {
    return this.query("DELETE FROM kv WHERE key > ? AND key < ? || x'ff' RETURNING key", prefix, prefix)
  }

  keys(prefix: string): string[] {
    // No UTF-8 has the byte FF, so this range is the prefix and nothing else, with no wildcard to escape.
    return this.select("SELECT key FROM kv WHERE key >= ? AND key < ? || x'ff' ORDER BY key", prefix, prefix)
  }

  private textOf(key: string): string {
    return this.select('SELECT value FROM kv WHERE key = ?', key)[0] ?? ABSENT
  }

  private decode(key: string, text: string): Packed {
    try {
      return decodeValue(text)
    } catch (error) {
      const problem = `The value of ${quote(key)} in ${this.path} can't be read: ${messageOf(error)}.`
      throw new BusError('STORAGE_CORRUPT', `${problem} Set or delete that key.`, { data: { path: this.path } })
    }
  }

  private query(sql: string, ...params: string[]): string[] {
    return this.using((db) =>
      firstColumn(
        entryOf(this.statements, sql, () => db.prepare(sql)),
        params,
      ),
    )
  }

  /** A query that only reads, which works also where the disk is full or read-only. */
  private select(sql: string, ...params: string[]): string[] {
    try {
      return this.query(sql, ...params)
    } catch (error) {
      if (codeOf(error) !== 'DISK_FULL' && codeOf(error) !== 'PERMISSION_DENIED') throw error
      let db: DatabaseSync | undefined
      try {
        db = openForReading(this.path, FORMAT)
        return firstColumn(db.prepare(sql), params)
      } catch (failure) {
        throw failure instanceof BusError ? failure : error
      } finally {
        db?.close()
      }
    }
  }

  private using<T>(work: (db: DatabaseSync) => T): T {
    try {
      this.db ??= openDatabase(this.path, FORMAT)
      return work(this.db)
    } catch (error) {
      throw explain(error, this.path)
    }
  }
}
