import { attempt, noop } from '../../base/async.js'
import type { Source } from '../../rpc/live/source.js'
import type { Dependency } from './reads.js'

/** The value of one key of a state, or the only value of a state without keys. */
export class Cell implements Dependency {
  /** Set while it counts towards the limits on keys: it has been set, loaded or restored. */
  bytes: number | undefined
  /** Its row in the store. */
  storedKey: string | undefined
  loading: Promise<void> | undefined
  /** Calls that have awaited its value, and may yet set it. */
  pins = 0
  /** Its last reader has left while a call had it pinned. */
  isAbandoned = false
  private readonly watchers = new Set<() => unknown>()

  /** `onUnused` runs whenever its last reader has left. */
  constructor(
    readonly id: string,
    readonly key: unknown,
    readonly source: Source,
    private readonly onUnused: (cell: Cell) => void,
  ) {
    source.onDeserted = (): void => this.checkUse()
  }

  get current(): { readonly value: unknown } | undefined {
    return this.source.content as Cell['current']
  }

  get isUsed(): boolean {
    return this.source.readers.size > 0 || this.watchers.size > 0 || this.pins > 0
  }

  checkUse(): void {
    this.isAbandoned = this.source.readers.size === 0 && this.watchers.size === 0
    if (!this.isUsed) this.onUnused(this)
  }

  watch(onChange: () => unknown): () => void {
    this.watchers.add(onChange)
    return () => void (this.watchers.delete(onChange) && this.checkUse())
  }

  publish(value: unknown, onThrow: (error: unknown) => void): void {
    this.source.set(value)
    if (this.watchers.size === 0) return
    for (const watcher of [...this.watchers]) if (this.watchers.has(watcher)) attempt(watcher, noop, onThrow)
  }
}
