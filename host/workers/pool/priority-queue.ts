import { entryOf, firstIndexWhere, leaveGroup } from '../../../shared/base/collections.js'
import { LinkedList, type ListNode } from '../../../shared/base/linked-list.js'

interface Entry<T> extends ListNode<Entry<T>> {
  readonly item: T
}

/** Items in the order that they came. A Set would walk past all that have left to find its first. */
class Arrivals<T> {
  private readonly entries = new Map<T, Entry<T>>()
  private readonly chain = new LinkedList<Entry<T>>()

  get size(): number {
    return this.entries.size
  }

  get first(): T | undefined {
    return this.chain.first?.item
  }

  get last(): T | undefined {
    return this.chain.last?.item
  }

  has(item: T): boolean {
    return this.entries.has(item)
  }

  before(item: T): T | undefined {
    return this.entries.get(item)?.before?.item
  }

  list(): T[] {
    return [...this.entries.keys()]
  }

  add(item: T): void {
    this.chain.add(entryOf(this.entries, item, () => ({ item })))
  }

  delete(item: T): boolean {
    const entry = this.entries.get(item)
    if (entry) this.chain.delete(entry)
    return this.entries.delete(item)
  }
}

export interface Waiter {
  readonly priority: number
  /** Rises with each arrival. */
  readonly order: number
  /** Those of one group can all go, or none can. */
  readonly group: string
}

/** One group's items by priority. */
class Ranking<T extends Waiter> {
  private readonly lanes = new Map<number, Arrivals<T>>()
  /** Highest last. */
  private readonly priorities: number[] = []

  get size(): number {
    return this.lanes.size
  }

  get first(): T {
    return this.lanes.get(this.priorities.at(-1) as number)?.first as T
  }

  add(item: T): void {
    const { priority } = item
    if (!this.lanes.has(priority)) this.priorities.splice(this.rankOf(priority), 0, priority)
    entryOf(this.lanes, priority, () => new Arrivals<T>()).add(item)
  }

  delete(item: T): void {
    const { priority } = item
    leaveGroup(this.lanes, priority, item)
    if (!this.lanes.has(priority)) this.priorities.splice(this.rankOf(priority), 1)
  }

  private rankOf(priority: number): number {
    return firstIndexWhere(this.priorities, (each) => each >= priority)
  }
}

/** Items by priority, and within a priority in the order that they came. */
export class PriorityQueue<T extends Waiter> extends Arrivals<T> {
  private readonly groups = new Map<string, Ranking<T>>()

  override add(item: T): void {
    super.add(item)
    entryOf(this.groups, item.group, () => new Ranking<T>()).add(item)
  }

  override delete(item: T): boolean {
    if (!super.delete(item)) return false
    leaveGroup(this.groups, item.group, item)
    return true
  }

  /** The one whose turn it is, of those that can go. It asks about one of each group. */
  next(canGo: (item: T) => boolean): T | undefined {
    let best: T | undefined
    for (const { first } of this.groups.values()) {
      const isAhead =
        !best || first.priority > best.priority || (first.priority === best.priority && first.order < best.order)
      if (isAhead && canGo(first)) best = first
    }
    return best
  }
}
