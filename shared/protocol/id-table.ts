const FIRST_PLACES = 16
const MAX_PLACES = 4096

/**
 * Open exchanges by id. A Map allocates a new table whenever it has been nearly emptied, which here is at every call.
 * Ids count up, so the recent ones fit in a ring, and only those that outlive a turn of it move to a Map.
 */
export class IdTable<Item> {
  private ids: number[] = new Array(FIRST_PLACES).fill(0)
  private items: (Item | undefined)[] = new Array(FIRST_PLACES).fill(undefined)
  private taken = 0
  private readonly older = new Map<number, Item>()

  get(id: number): Item | undefined {
    const place = this.placeOf(id)
    const item = this.items[place]
    if (item !== undefined && this.ids[place] === id) return item
    return this.older.size > 0 ? this.older.get(id) : undefined
  }

  /** `id` must be free. */
  add(id: number, item: Item): void {
    if (this.taken * 2 > this.ids.length && this.ids.length < MAX_PLACES) this.grow()
    const place = this.placeOf(id)
    const holder = this.items[place]
    if (holder === undefined) this.taken++
    else this.older.set(this.ids[place] as number, holder)
    this.ids[place] = id
    this.items[place] = item
  }

  delete(id: number): boolean {
    const place = this.placeOf(id)
    if (this.items[place] === undefined || this.ids[place] !== id) return this.older.delete(id)
    this.items[place] = undefined
    this.taken--
    return true
  }

  /** A copy, by rising id. */
  entries(): [id: number, item: Item][] {
    return [...this.older, ...this.recent()].sort(([a], [b]) => a - b)
  }

  values(): Item[] {
    return this.entries().map(([, item]) => item)
  }

  private placeOf(id: number): number {
    return id & (this.ids.length - 1)
  }

  private recent(): [id: number, item: Item][] {
    const entries: [number, Item][] = []
    this.items.forEach((item, place) => {
      if (item !== undefined) entries.push([this.ids[place] as number, item])
    })
    return entries
  }

  private grow(): void {
    const recent = this.recent()
    const places = this.ids.length * 2
    this.ids = new Array(places).fill(0)
    this.items = new Array(places).fill(undefined)
    this.taken = 0
    for (const [id, item] of recent) this.add(id, item)
  }
}
