import { entryOf } from '../../support/collections.js'

/** Items by priority, and within a priority in the order that they came. */
export class WaitingLine<T extends { readonly priority: number }> {
  /** Oldest first. */
  readonly all = new Set<T>()
  private readonly lanes = new Map<number, Set<T>>()
  /** Highest last. */
  private readonly priorities: number[] = []

  add(item: T): void {
    const { priority } = item
    this.all.add(item)
    if (!this.lanes.has(priority)) this.priorities.splice(this.rankOf(priority), 0, priority)
    entryOf(this.lanes, priority, () => new Set<T>()).add(item)
  }

  remove(item: T): boolean {
    if (!this.all.delete(item)) return false
    const lane = this.lanes.get(item.priority) as Set<T>
    lane.delete(item)
    if (lane.size === 0) {
      this.lanes.delete(item.priority)
      this.priorities.splice(this.rankOf(item.priority), 1)
    }
    return true
  }

  *inTurn(): Generator<T> {
    for (let rank = this.priorities.length - 1; rank >= 0; rank--)
      yield* this.lanes.get(this.priorities[rank] as number) ?? []
  }

  private rankOf(priority: number): number {
    let [low, high] = [0, this.priorities.length]
    while (low < high) {
      const middle = (low + high) >>> 1
      if ((this.priorities[middle] as number) < priority) low = middle + 1
      else high = middle
    }
    return low
  }
}
