import { soon } from '../../base/async.js'
import { entryOf } from '../../base/collections.js'
import { packMessage } from '../../values/codec/pack-message.js'
import { type Difference, diff } from '../../values/diff/diff.js'
import { equal } from '../../values/diff/shape.js'
import type { Packed } from '../../values/pack.js'

const HISTORY = 10

/** One mirror, as its source sees it. */
export interface SourceReader {
  /** The value is changing, or about to. `version` is the first that will show it. */
  noteChange(version: number): void
  flush(): void
  reset(): void
  close(failure: object): void
}

/** Counts the changes of all of one service's live values. */
export interface VersionClock {
  readonly version: number
  /** Whether an inspector wants to see recent changes. */
  readonly keepsHistory: boolean
  tick(): number
}

/** A packed snapshot or difference. Readers that are in step share one. */
export interface Payload {
  readonly packed: Packed
  readonly difference?: Difference
}

/** The owner's side of one live value: what it is now, and who mirrors it. Its values must be sealed. */
export class Source {
  readonly readers = new Set<SourceReader>()
  /** `undefined` until there is a value or an error. */
  content: { readonly value: unknown } | { readonly error: object } | undefined
  version = 0
  /** The version that it will have once it has caught up. A live query is behind while it has to run again. */
  due = 0
  /** When it was last set or invalidated, with or without a change. */
  touchedAt = 0
  /** Runs as its last reader leaves. */
  onDeserted: (() => void) | undefined
  /** Runs when a mirror asks for the current value. */
  onAsked: (() => void) | undefined
  /** Its last few changes, while an inspector is open. Values share their parts, so this holds little. */
  history: { readonly at: number; readonly from: unknown; readonly to: unknown }[] | undefined
  /** By the value that a reader has, until the next change. */
  private readonly payloads = new Map<unknown, Payload | undefined>()
  private isScheduled = false

  /** A source that `isComputed` reads data that any running call may have changed. */
  constructor(
    private readonly clock: VersionClock,
    readonly isComputed: boolean = false,
  ) {}

  set(value: unknown): void {
    this.invalidate()
    this.settle({ value }, this.due)
  }

  /** It was set to what it was. A caller's mirror may still be behind an earlier change. */
  touch(): void {
    this.touchedAt = this.clock.tick()
  }

  /** A new value is on its way. */
  invalidate(): void {
    this.touch()
    this.due = this.touchedAt
    for (const reader of this.readers) reader.noteChange(this.due)
  }

  /** Takes an outcome that is current as of `version`. */
  settle(content: NonNullable<Source['content']>, version: number): void {
    this.remember(content)
    this.content = content
    this.version = version
    this.payloads.clear()
    if (this.isScheduled || this.readers.size === 0) return
    this.isScheduled = true
    soon(() => this.flush())
  }

  /** Has every mirror forget its value. */
  clear(): void {
    this.content = undefined
    this.payloads.clear()
    for (const reader of this.readers) reader.reset()
  }

  /** Fails every mirror. */
  close(failure: object): void {
    for (const reader of [...this.readers]) reader.close(failure)
  }

  /** What takes a mirror from the value that it has to the current one. `undefined` if the two are equal. */
  payloadFor(had: { readonly value: unknown } | undefined): Payload | undefined {
    const { value } = this.content as { value: unknown }
    if (!had) return { packed: packMessage(value) }
    const compute = (): Payload | undefined => {
      const difference = diff(had.value, value)
      return difference && { packed: packMessage(difference), difference }
    }
    return this.readers.size > 1 ? entryOf(this.payloads, had.value, compute) : compute()
  }

  private remember(next: NonNullable<Source['content']>): void {
    const { content, history = [] } = this
    if (!this.clock.keepsHistory) this.history = undefined
    else if (content && 'value' in content && 'value' in next && !equal(content.value, next.value))
      this.history = [...history.slice(1 - HISTORY), { at: Date.now(), from: content.value, to: next.value }]
  }

  private flush(): void {
    this.isScheduled = false
    for (const reader of this.readers) reader.flush()
  }
}
