/** Gives one object for a key, for as long as anything else holds that object. */
export class WeakCache<V extends object> {
  private readonly entries = new Map<string, WeakRef<V>>()
  private readonly collected = new FinalizationRegistry<string>((key) => {
    if (!this.entries.get(key)?.deref()) this.entries.delete(key)
  })

  get(key: string, create: () => V): V {
    const known = this.entries.get(key)?.deref()
    if (known) return known
    const value = create()
    this.entries.set(key, new WeakRef(value))
    this.collected.register(value, key)
    return value
  }
}

const owners = new WeakMap<object, object>()

/** Keeps `owner` in its cache while `part` is held. A React hook holds one member of a client, and needs it stable. */
export function keepWith(part: object, owner: object): void {
  owners.set(part, owner)
}
