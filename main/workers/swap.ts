import { type Stats, unwatchFile, watchFile } from 'node:fs'
import { readFile } from 'node:fs/promises'
import type { Supervisor } from '../../host/workers/supervisor.js'
import { noop } from '../../shared/base/async.js'
import { quote } from '../../shared/base/bus-error.js'
import { entryOf } from '../../shared/base/collections.js'
import type { Log } from '../../shared/base/log.js'

/** Polled, because a build may delete the file's folder, and a watch on that would end without a word. */
const POLL_MS = 150
/** A stream that never ends would hold up every swap for this long. */
const DRAIN_MS = 3000

interface SwapDeps {
  readonly report: Log
  workers(): Supervisor[]
}

/** In development: restarts each worker whose entry file has been built anew. */
export class WorkerSwapper {
  private readonly entries = new WeakMap<Supervisor, string>()
  private readonly listeners = new Map<string, (stats: Stats) => void>()

  constructor(private readonly deps: SwapDeps) {}

  watch(worker: Supervisor, path: string): void {
    this.entries.set(worker, path)
    entryOf(this.listeners, path, () => {
      const read = (): Promise<string> => readFile(path, 'utf8').catch(() => '')
      let latest = read()
      // A bundler may write a file again unchanged, and a missing or empty one is about to be written.
      const onChange = (): void => {
        latest = latest.then(async (before) => {
          const now = await read()
          if (now !== '' && now !== before && this.listeners.has(path)) this.swap(path)
          return now || before
        })
      }
      watchFile(path, { interval: POLL_MS, persistent: false }, onChange)
      return onChange
    })
  }

  close(): void {
    for (const [path, listener] of this.listeners) unwatchFile(path, listener)
    this.listeners.clear()
  }

  private swap(path: string): void {
    for (const worker of this.deps.workers()) {
      if (this.entries.get(worker) !== path || ['asleep', 'stopping', 'stopped'].includes(worker.stats().state))
        continue
      worker.mayBeFixed = true
      // A failure is logged where it happens.
      worker
        .restart({ drainMs: DRAIN_MS })
        .then(() => this.deps.report.info(`The worker ${quote(worker.name)} now runs its new code.`), noop)
    }
  }
}
