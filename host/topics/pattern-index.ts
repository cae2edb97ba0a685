import { entryOf } from '../../shared/base/collections.js'

/** Values filed under patterns. Finding those that match a topic costs the same however many others there are. */
export class PatternIndex<T> {
  private readonly values = new Set<T>()
  private readonly children = new Map<string, PatternIndex<T>>()

  add(pattern: readonly string[], value: T, depth = 0): void {
    const part = pattern[depth]
    if (part === undefined) this.values.add(value)
    else entryOf(this.children, part, () => new PatternIndex<T>()).add(pattern, value, depth + 1)
  }

  remove(pattern: readonly string[], value: T, depth = 0): void {
    const part = pattern[depth]
    if (part === undefined) return void this.values.delete(value)
    const child = this.children.get(part)
    child?.remove(pattern, value, depth + 1)
    if (child?.values.size === 0 && child.children.size === 0) this.children.delete(part)
  }

  match(topic: readonly string[]): T[] {
    // Each node that the parts so far lead to, and whether it is a `**`, which can take more.
    let reached = new Map<PatternIndex<T>, boolean>([[this, false]])
    for (const part of topic) {
      const next = new Map<PatternIndex<T>, boolean>()
      for (const [node, takesMore] of reached) {
        if (takesMore) next.set(node, true)
        for (const key of [part, '*', '**']) {
          const child = node.children.get(key)
          if (child) next.set(child, key === '**')
        }
      }
      reached = next
    }
    return [...reached.keys()].flatMap((node) => [...node.values])
  }
}
