import { noop } from '../../base/async.js'
import { BusError, messageOf, pastLimit, quote } from '../../base/bus-error.js'
import { entryOf } from '../../base/collections.js'
import { conform, NO_VALUE } from '../../contract/conform.js'
import type { State } from '../../contract/contract.js'
import type { Environment } from '../../protocol/environment.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import type { LiveOwner } from '../../rpc/live/owner.js'
import { Source } from '../../rpc/live/source.js'
import { seal } from '../../values/diff/seal.js'
import { Cell } from './cell.js'
import type { StatePlan } from './state-options.js'

export interface Checked {
  readonly value: unknown
  readonly bytes: number
}

/** The id of the only cell of a state without keys. */
export const ONLY_KEY = ''

/**
 * The values of one state, by the content of their keys.
 *
 * With `initial`, a key that was never set has a cell only while it is read. With `load`, a key has one from its first
 * reader until its last has left, and is loaded again only once `unload` has finished with it.
 */
export class Cells {
  readonly byId = new Map<string, Cell>()
  /** `undefined` with `load`. */
  readonly initial: Checked | undefined
  private readonly unloading = new Map<string, Promise<void>>()
  private keptKeys = 0
  private keptBytes = 0

  constructor(
    readonly name: string,
    private readonly member: State,
    private readonly plan: StatePlan,
    private readonly env: Environment,
    private readonly live: LiveOwner,
  ) {
    this.initial = plan.load ? undefined : this.check(plan.initial, undefined)
    if (this.initial && !member.key) this.open(ONLY_KEY, undefined)
  }

  /** How a message names one key. */
  labelOf(id: string): string {
    return id === ONLY_KEY ? this.name : `${this.name} for the key ${id.length > 200 ? quote(id) : id}`
  }

  /** Gives the value as it will be held, or throws. */
  check(input: unknown, previous: { readonly value: unknown } | undefined): Checked {
    const { name, member, env } = this
    const parsed = conform(member.data, input, previous ? previous.value : NO_VALUE, { code: 'BAD_RESULT', name })
    const checked = seal(parsed, sendLimitsOf(env), { root: name, previous: previous?.value })
    const { maxFirstPaintBytes } = env.limits
    if (member.firstPaint && checked.bytes > maxFirstPaintBytes)
      throw pastLimit('TOO_LARGE', `The size of ${name}`, 'maxFirstPaintBytes', maxFirstPaintBytes)
    return checked
  }

  open(id: string, key: unknown): Cell {
    return entryOf(this.byId, id, () => {
      const source = new Source(this.live)
      if (this.initial) source.content = { value: this.initial.value }
      return new Cell(id, key, source, (cell) => this.onUnused(cell))
    })
  }

  /** Counts a cell's new size, or throws if the state has no room for it. */
  makeRoom(cell: Cell, bytes: number): void {
    const { maxLiveKeys, maxLiveBytes } = this.env.limits
    const exceeded = (): 'maxLiveKeys' | 'maxLiveBytes' | undefined => {
      if (cell.bytes === undefined && this.keptKeys >= maxLiveKeys) return 'maxLiveKeys'
      const growth = cell.id.length + bytes - (cell.bytes ?? 0)
      return growth > 0 && this.keptBytes + growth > maxLiveBytes ? 'maxLiveBytes' : undefined
    }
    // A key that only `get()` has loaded has no reader whose leaving would unload it.
    for (const other of this.plan.load && exceeded() ? this.byId.values() : []) {
      if (!exceeded()) break
      if (other !== cell && other.current) other.checkUse()
    }
    const limit = this.member.key && exceeded()
    if (limit) {
      const what = `${this.labelOf(cell.id)} was refused. Unless .for(key).delete() frees some, what it holds`
      throw pastLimit('OVERLOADED', what, limit, this.env.limits[limit])
    }
    this.count(cell, bytes)
  }

  /** Without `bytes`, the cell no longer counts. */
  count(cell: Cell, bytes: number | undefined): void {
    const total = bytes === undefined ? undefined : cell.id.length + bytes
    this.keptKeys += Number(total !== undefined) - Number(cell.bytes !== undefined)
    this.keptBytes += (total ?? 0) - (cell.bytes ?? 0)
    cell.bytes = total
  }

  /** Resolves once the cell has a value. `undefined` if it has one now. */
  loaded(cell: Cell): Promise<void> | undefined {
    return cell.current ? undefined : this.load(cell)
  }

  load(cell: Cell): Promise<void> {
    const run = async (): Promise<void> => {
      await this.unloading.get(cell.id)
      // An `unload` that failed has put its value back.
      if (cell.bytes !== undefined) return
      const given = await this.plan.load?.(cell.key)
      if (cell.loading !== loading) return cell.loading
      const { value, bytes } = this.check(given, undefined)
      this.makeRoom(cell, bytes)
      cell.publish(value, this.onThrow)
    }
    if (cell.loading) return cell.loading
    const loading: Promise<void> = run().finally(() => {
      if (cell.loading !== loading) return
      cell.loading = undefined
      if (!cell.current) cell.checkUse()
    })
    cell.loading = loading
    return loading
  }

  async unloadAll(): Promise<void> {
    if (!this.plan.load) return
    for (const cell of [...this.byId.values()]) if (cell.bytes !== undefined) this.unload(cell)
    await Promise.all(this.unloading.values())
  }

  readonly onThrow = (error: unknown): void => this.env.report.error(`A listener of ${this.name} failed:`, error)

  private onUnused(cell: Cell): void {
    if (this.byId.get(cell.id) !== cell || cell.loading || (this.initial && !this.member.key)) return
    if (cell.bytes === undefined) this.byId.delete(cell.id)
    else if (this.plan.load) this.unload(cell)
  }

  private unload(cell: Cell): void {
    const { id, key, bytes = 0 } = cell
    const value = cell.current?.value
    this.count(cell, undefined)
    this.byId.delete(id)
    const keep = (error: unknown): void => {
      const problem = `\`unload\` of ${this.labelOf(id)} threw, so its value stays in memory: ${messageOf(error)}`
      this.env.report.error(new BusError('INTERNAL_ERROR', problem, { cause: error }))
      const again = this.open(id, key)
      this.count(again, bytes - id.length)
      again.publish(value, this.onThrow)
    }
    const done = new Promise((resolve) => resolve(this.plan.unload?.(key, value))).then(noop, keep)
    this.unloading.set(id, done)
    void done.then(() => this.unloading.get(id) === done && this.unloading.delete(id))
  }
}
