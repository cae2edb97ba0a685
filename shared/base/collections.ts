export function entryOf<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  create: () => V,
): V {
  let value = map.get(key)
  if (value === undefined) {
    value = create()
    map.set(key, value)
  }
  return value
}

/** Removes `value` from the group under `key`, and the group once it is empty. */
export function leaveGroup<K, V>(groups: Map<K, { delete(value: V): unknown; size: number }>, key: K, value: V): void {
  const group = groups.get(key)
  group?.delete(value)
  if (group?.size === 0) groups.delete(key)
}

/** A binary search, in a list where `test` is false up to some place and true from there on. */
export function firstIndexWhere<T>(list: readonly T[], test: (item: T) => boolean): number {
  let [low, high] = [0, list.length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (test(list[middle] as T)) high = middle
    else low = middle + 1
  }
  return low
}

/** Assigns an own field, also when it is named `__proto__`. */
export function setOwn(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true })
}

/** Inside `for … in`, the engine makes this test free, which it doesn't for `Object.hasOwn`. */
export const isOwn: (this: object, key: string) => boolean = Object.prototype.hasOwnProperty

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null
}

/** An object literal, as against an array or an instance. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype
}
