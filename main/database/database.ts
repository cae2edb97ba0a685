import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { dirname } from 'node:path'
import type { DatabaseSync } from 'node:sqlite'
import { pathToFileURL } from 'node:url'
import { BusError, messageOf } from '../../shared/base/bus-error.js'
import { codeOf } from '../../shared/values/failure.js'
import { makeFoldersSync } from '../paths/make-folders.js'

const MEMORY = ':memory:'
const SQLITE_HEADER = 'SQLite format 3\0'
/** How long to wait for another process that is writing to the file. */
const BUSY_MS = 2000
const SQLITE_PERM = 3
const SQLITE_BUSY = 5
const SQLITE_READONLY = 8
const SQLITE_IOERR = 10
const SQLITE_CORRUPT = 11
const SQLITE_FULL = 13
const SQLITE_CANTOPEN = 14
const SQLITE_NOTADB = 26
const SQLITE_READONLY_ROLLBACK = 776
const DENIED = ['EACCES', 'EPERM', 'EROFS']
/** Twice what SQLite needs for the index of its log. */
const PROBE_BYTES = 64 * 1024
const DISK_PROBLEMS = {
  DISK_FULL: 'is on a disk that is full, and is left as it was. Free some space.',
  PERMISSION_DENIED: 'is read-only or closed to this user, and is left as it was. Check its permissions and its disk.',
  FILE_BUSY: 'is locked by another program, and is left as it was. Close that program, and try again.',
}

/** One kind of file. */
export interface DatabaseFormat {
  readonly applicationId: number
  /** Step N takes a file from format N to format N + 1. Append only: files of every earlier format are out there. */
  readonly migrations: readonly ((db: DatabaseSync) => void)[]
}

function corrupt(path: string, problem: string): BusError {
  const fix = 'It was left as it is. Restore it from a backup, or move it away to start with empty storage.'
  return new BusError('STORAGE_CORRUPT', `The storage file ${path} can't be read: ${problem}. ${fix}`, {
    data: { path },
  })
}

/** SQLite would open such a file for reading, and leave read-only files beside it that outlast the cause. */
function checkWritable(path: string): void {
  for (const each of [path, dirname(path)]) if (existsSync(each)) accessSync(each, constants.R_OK | constants.W_OK)
}

function resultCodeOf(error: unknown): number {
  return Number((error as { errcode?: number } | undefined)?.errcode)
}

function causeOf(error: unknown, path: string): keyof typeof DISK_PROBLEMS | undefined {
  const code = resultCodeOf(error) & 0xff
  const system = codeOf(error) ?? ''
  if (code === SQLITE_FULL || ['ENOSPC', 'EDQUOT'].includes(system)) return 'DISK_FULL'
  if ([SQLITE_PERM, SQLITE_READONLY].includes(code) || DENIED.includes(system)) return 'PERMISSION_DENIED'
  if (code === SQLITE_BUSY || system === 'EBUSY') return 'FILE_BUSY'
  if (code !== SQLITE_IOERR && code !== SQLITE_CANTOPEN) return undefined
  // SQLite keeps the system's reason to itself, so a small write beside the file has to show it.
  const probe = `${path}-probe`
  try {
    checkWritable(path)
    writeFileSync(probe, Buffer.alloc(PROBE_BYTES))
    return undefined
  } catch (failure) {
    return causeOf(failure, path)
  } finally {
    if (existsSync(probe)) rmSync(probe, { force: true })
  }
}

/** Names the file in a failure of SQLite or of the file system. */
export function explain(error: unknown, path: string): unknown {
  if (error instanceof BusError) return error
  if ([SQLITE_CORRUPT, SQLITE_NOTADB].includes(resultCodeOf(error) & 0xff)) return corrupt(path, messageOf(error))
  const code = causeOf(error, path)
  if (!code) return new Error(`The storage file ${path} can't be used: ${messageOf(error)}`, { cause: error })
  return new BusError(code, `The storage file ${path} ${DISK_PROBLEMS[code]}`, { data: { path }, cause: error })
}

/** Holds the write lock throughout, so that it is atomic also where two processes share the file. */
export function transaction<T>(db: DatabaseSync, work: () => T): T {
  db.exec('BEGIN IMMEDIATE')
  try {
    const result = work()
    db.exec('COMMIT')
    return result
  } catch (error) {
    try {
      db.exec('ROLLBACK')
    } catch {
      // After some failures SQLite has rolled back already.
    }
    throw error
  }
}

function connect(path: string, readOnly: boolean): DatabaseSync {
  // Loaded on first use: it prints a warning, and Node 20, where an app's tests may run, doesn't have it.
  const sqlite = process.getBuiltinModule('node:sqlite')
  if (!sqlite) throw new Error(`Node ${process.versions.node} has no node:sqlite. Run in Electron, or mock storage.`)
  const db = new sqlite.DatabaseSync(path, { readOnly })
  db.exec(`PRAGMA busy_timeout = ${BUSY_MS}`)
  return db
}

function scalar(db: DatabaseSync, sql: string): unknown {
  return Object.values(db.prepare(sql).get() ?? {})[0]
}

/** Throws unless the database is empty, or is storage that this version can read. */
function formatOf(db: DatabaseSync, path: string, kind: DatabaseFormat): number {
  const owner = scalar(db, 'PRAGMA application_id')
  const format = Number(scalar(db, 'PRAGMA user_version'))
  if (owner === 0 && format === 0 && scalar(db, 'SELECT count(*) FROM sqlite_schema') === 0) return 0
  if (owner !== kind.applicationId || format < 1) throw corrupt(path, "it is another program's database")
  if (format <= kind.migrations.length) return format
  const problem = `has format ${format}, and this version of Portbus reads up to ${kind.migrations.length}`
  const fix = 'It was left as it is. Update the app, or move the file away to start with empty storage.'
  throw new BusError('STORAGE_TOO_NEW', `The storage file ${path} ${problem}. ${fix}`, { data: { path } })
}

function headerOf(path: string): string {
  if (path === MEMORY || !existsSync(path)) return ''
  const header = Buffer.alloc(SQLITE_HEADER.length)
  const descriptor = openSync(path, 'r')
  try {
    return header.toString('latin1', 0, readSync(descriptor, header))
  } finally {
    closeSync(descriptor)
  }
}

/** Looks without writing, since a connection that may write changes the file when it closes. */
function inspect(path: string, kind: DatabaseFormat): void {
  const header = headerOf(path)
  if (header === '') return
  // SQLite itself takes a very short file for an empty one.
  if (header !== SQLITE_HEADER) throw corrupt(path, 'it is not an SQLite database')
  const db = connect(path, true)
  try {
    formatOf(db, path, kind)
    const verdict = String(scalar(db, 'PRAGMA quick_check(1)'))
    if (verdict !== 'ok') throw corrupt(path, `it is damaged (${verdict.replace(/\s+/g, ' ')})`)
  } catch (error) {
    // A process was killed while it made the file, and only a writer can finish that.
    if (resultCodeOf(error) !== SQLITE_READONLY_ROLLBACK) throw error
  } finally {
    db.close()
  }
}

/** Opens the file for one read on a disk that takes no writes. Where there is no storage yet, it is empty. */
export function openForReading(path: string, kind: DatabaseFormat): DatabaseSync {
  const sizeOf = (file: string): number => statSync(file, { throwIfNoEntry: false })?.size ?? 0
  if (sizeOf(path) === 0) return openDatabase(MEMORY, kind)
  // `immutable` needs no file beside this one, but doesn't see the writes that a log still holds.
  const db = connect(sizeOf(`${path}-wal`) > 0 ? path : `${pathToFileURL(path)}?immutable=1`, true)
  try {
    if (formatOf(db, path, kind) > 0) return db
  } catch (error) {
    db.close()
    throw error
  }
  db.close()
  return openDatabase(MEMORY, kind)
}

/** Opens or makes the file, and brings it to the current format. */
export function openDatabase(path: string, kind: DatabaseFormat): DatabaseSync {
  if (path !== MEMORY) checkWritable(path)
  inspect(path, kind)
  if (path !== MEMORY) makeFoldersSync(dirname(path))
  const db = connect(path, false)
  try {
    const isCurrent = formatOf(db, path, kind) === kind.migrations.length
    // On macOS a plain fsync leaves the data in the drive's cache. Other systems ignore `fullfsync`.
    db.exec('PRAGMA fullfsync = ON; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL')
    if (isCurrent) return db
    transaction(db, () => {
      for (const migrate of kind.migrations.slice(formatOf(db, path, kind))) migrate(db)
      db.exec(`PRAGMA application_id = ${kind.applicationId}; PRAGMA user_version = ${kind.migrations.length}`)
    })
    return db
  } catch (error) {
    db.close()
    throw error
  }
}
