import type { JobScope, RunBackend, RunWrite, StoredRun } from '../../host/state/run-backend.js'
import type { StoreScope } from '../../host/state/store-backend.js'
import type { DatabaseFormat } from '../database/database.js'
import { LazyDatabase } from '../database/lazy-database.js'

export const JOBS_FILE = 'portbus-jobs.sqlite'

/** docs/stored-files.md is its reference. A checkpoint has a table of its own, so that it doesn't write the input again. */
const FORMAT: DatabaseFormat = {
  /** "PBJB" */
  applicationId: 0x50_42_4a_42,
  migrations: [
    (db) =>
      db.exec(`CREATE TABLE runs (
        run INTEGER PRIMARY KEY,
        owner TEXT NOT NULL, namespace TEXT NOT NULL, member TEXT NOT NULL, id TEXT NOT NULL,
        started_at REAL NOT NULL, input TEXT NOT NULL, starter TEXT NOT NULL,
        UNIQUE (owner, namespace, member, id)
      ) STRICT;
      CREATE TABLE progress (
        run INTEGER PRIMARY KEY,
        status TEXT NOT NULL CHECK (status IN ('queued', 'running', 'done', 'failed', 'cancelled')),
        crashes INTEGER NOT NULL, resumed INTEGER NOT NULL, state TEXT NOT NULL, outcome TEXT
      ) STRICT`),
  ],
}

const IN_SCOPE = 'owner = ? AND namespace = ? AND member = ?'

/** The file with the runs of durable jobs. */
export class JobsFile implements RunBackend {
  private readonly file: LazyDatabase

  constructor(pathOf: () => string) {
    this.file = new LazyDatabase(pathOf, FORMAT)
  }

  read({ owner, namespace, member }: JobScope): StoredRun[] {
    const sql = `SELECT id, started_at AS startedAt, input, starter, status, crashes, resumed, state, outcome
      FROM runs JOIN progress USING (run) WHERE ${IN_SCOPE} ORDER BY run`
    return this.file
      .select(sql, owner, namespace, member)
      .map((row) => ({ ...row, resumed: row.resumed === 1, outcome: row.outcome ?? undefined }) as StoredRun)
  }

  unfinished(): StoreScope[] {
    const sql = `SELECT DISTINCT owner, namespace FROM progress JOIN runs USING (run) WHERE status IN ('queued', 'running')`
    return this.file.select(sql) as unknown as StoreScope[]
  }

  write(writes: readonly RunWrite[]): void {
    this.file.write((db) => {
      const find = db.prepare(`SELECT run FROM runs WHERE ${IN_SCOPE} AND id = ?`)
      const removals = ['runs', 'progress'].map((table) => db.prepare(`DELETE FROM ${table} WHERE run = ?`))
      const insert = db.prepare('INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)')
      const put = db.prepare('INSERT OR REPLACE INTO progress VALUES (?, ?, ?, ?, ?, ?)')
      for (const { scope, id, start, progress } of writes) {
        const key = [scope.owner, scope.namespace, scope.member, id]
        let run = find.get(...key)?.run
        if (run !== undefined && (start || !progress)) for (const removal of removals) removal.run(run)
        if (start) run = insert.run(...key, start.startedAt, start.input, start.starter).lastInsertRowid
        if (run === undefined || !progress) continue
        const { status, crashes, resumed, state, outcome } = progress
        put.run(run, status, crashes, resumed ? 1 : 0, state, outcome ?? null)
      }
    })
  }

  close(): void {
    this.file.close()
  }
}
