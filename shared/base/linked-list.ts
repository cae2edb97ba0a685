/** The fields that a `LinkedList` keeps on its items. An item is in one chain at most. */
export interface ListNode<Item> {
  before?: Item
  after?: Item
}

/** A set in the order of arrival, linked through its items. Unlike a Set, it allocates nothing as they come and go. */
export class LinkedList<Item extends ListNode<Item>> {
  first: Item | undefined
  last: Item | undefined

  add(item: Item): void {
    if (this.has(item)) return
    item.before = this.last
    if (this.last) this.last.after = item
    else this.first = item
    this.last = item
  }

  delete(item: Item): boolean {
    if (!this.has(item)) return false
    const { before, after } = item
    if (before) before.after = after
    else this.first = after
    if (after) after.before = before
    else this.last = before
    item.before = item.after = undefined
    return true
  }

  toArray(): Item[] {
    const items: Item[] = []
    for (let item = this.first; item; item = item.after) items.push(item)
    return items
  }

  private has(item: Item): boolean {
    return item.before !== undefined || item === this.first
  }
}
