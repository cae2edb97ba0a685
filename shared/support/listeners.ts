import { attempt, noop } from './async.js'

/** Callbacks that can't disturb one another, nor whoever calls them. */
export class Listeners<Event = void> {
  private readonly entries = new Set<{ listener: (event: Event) => unknown }>()

  constructor(private readonly onThrow: (error: unknown) => void) {}

  /** Returns what removes it. */
  add(listener: (event: Event) => unknown): () => void {
    const entry = { listener }
    this.entries.add(entry)
    return () => void this.entries.delete(entry)
  }

  emit(event: Event): void {
    for (const { listener } of [...this.entries]) attempt(() => listener(event), noop, this.onThrow)
  }
}
