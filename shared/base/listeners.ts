import { attempt, noop } from './async.js'

/** Callbacks that can't disturb one another, nor whoever calls them. */
export class Listeners<Event = void> {
  private readonly entries = new Set<{ listener: (event: Event) => unknown; once: boolean }>()

  constructor(private readonly onThrow: (error: unknown) => void) {}

  /** Returns what removes it. */
  add(listener: (event: Event) => unknown, once = false): () => void {
    const entry = { listener, once }
    this.entries.add(entry)
    return () => void this.entries.delete(entry)
  }

  /** Takes off the latest of its additions. */
  remove(listener: unknown): void {
    const entry = [...this.entries].findLast((each) => each.listener === listener)
    if (entry) this.entries.delete(entry)
  }

  emit(event: Event): void {
    for (const entry of [...this.entries]) {
      const { listener, once } = entry
      if (!once || this.entries.delete(entry)) attempt(() => listener(event), noop, this.onThrow)
    }
  }
}
