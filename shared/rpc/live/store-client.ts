import { type Deferred, deferred, noop } from '../../base/async.js'
import { BusError, messageOf } from '../../base/bus-error.js'
import type { Log } from '../../base/log.js'
import { afterMicrotasks } from '../../base/scheduling.js'
import type { Address } from '../../contract/address.js'
import type { Control } from '../../protocol/control.js'
import { codeOf } from '../../values/failure.js'

/** One stored value of one member. */
export interface StoredRow {
  /** Empty for a member without keys. */
  readonly key: string
  /** The author's version of the value's shape. */
  readonly version: number
  /** Tagged JSON. */
  readonly text: string
  /** Main may show it to a page before its owner is up. */
  readonly firstPaint?: boolean
}

/** Without `row`, the key is deleted. */
export interface StoredChange {
  readonly member: string
  readonly key: string
  readonly row?: Omit<StoredRow, 'key'>
}

/** The host keeps each service's rows apart, by its namespace and by the instance or window that serves it. */
export interface StoreHostOps {
  readStore(params: { address: Address; member: string }): StoredRow[]
  /** Commits all of the changes or none. `copies` are the `firstPaint` states by member, which main keeps in memory. */
  writeStore(params: { address: Address; changes: StoredChange[]; copies: Map<string, string> }): void
}

interface Pending {
  readonly member: string
  readonly key: string
  readonly rowOf: () => StoredChange['row']
}

/**
 * One service's way to the host's store. One commit is in flight at a time, and what changes meanwhile goes into the
 * next, so one turn's changes are never split. Those of a commit that failed go into the next too.
 */
export class StoreClient {
  /** Goes up with each `put`. */
  changes = 0
  private pending = new Map<string, Pending>()
  private readonly copies = new Map<string, () => string>()
  private isClosed = false
  private next: Deferred<void> | undefined
  private inFlight: Promise<void> | undefined

  constructor(
    private readonly host: Control<StoreHostOps>,
    private readonly address: Address,
    private readonly name: string,
    private readonly report: Log,
  ) {}

  read(member: string): Promise<StoredRow[]> {
    return this.host.ask('readStore', { address: this.address, member })
  }

  /** `rowOf` runs once, when the commit is made. It gives `undefined` to delete the key. */
  put(member: string, key: string, rowOf: Pending['rowOf']): void {
    if (this.isClosed) return this.report.warn(`"${this.name}" has stopped, so its change to ${member} is not stored.`)
    this.changes++
    this.pending.set(`${member}.${key}`, { member, key, rowOf })
    this.schedule()
  }

  /** Gives main a `firstPaint` state's value. */
  copy(member: string, textOf: () => string): void {
    if (this.isClosed) return
    this.changes++
    this.copies.set(member, textOf)
    this.schedule()
  }

  /** Writes what is left, and nothing after that. A successor may have the rows by then. */
  async close(): Promise<void> {
    await this.committed()?.catch(noop)
    this.isClosed = true
  }

  /** Counts as a change that is on disk once all earlier ones are. */
  touch(): void {
    this.changes++
  }

  /** Resolves once every change so far is on disk, or rejects with `PERSIST_FAILED`. `undefined` if they are already. */
  committed(): Promise<void> | undefined {
    return this.next || this.pending.size > 0 ? this.schedule() : this.inFlight
  }

  private schedule(): Promise<void> {
    if (!this.next) {
      this.next = deferred()
      void (this.inFlight ?? Promise.resolve()).catch(noop).then(() => afterMicrotasks(() => this.commit()))
    }
    return this.next.promise
  }

  private commit(): void {
    const { pending } = this
    const done = this.next as Deferred<void>
    this.pending = new Map()
    this.next = undefined
    this.inFlight = done.promise
    this.write([...pending.values()]).then(
      () => {
        this.inFlight = undefined
        done.resolve()
      },
      (cause) => {
        this.inFlight = undefined
        this.pending = new Map([...pending, ...this.pending])
        const problem = `The changes of "${this.name}" could not be stored: ${messageOf(cause)}`
        const error = new BusError('PERSIST_FAILED', `${problem} They are in memory, and go with the next write.`, {
          cause,
        })
        // Without the host there is no log to write to.
        if (codeOf(cause) !== 'PEER_GONE') this.report.error(error.message)
        done.reject(error)
      },
    )
  }

  private async write(pending: Pending[]): Promise<void> {
    const changes = pending.map(({ member, key, rowOf }) => ({ member, key, row: rowOf() }))
    const copies = new Map([...this.copies].map(([member, textOf]) => [member, textOf()]))
    this.copies.clear()
    await this.host.ask('writeStore', { address: this.address, changes, copies })
  }
}
