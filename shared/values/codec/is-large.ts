/** From about this many values on, a tape is faster than a copy. */
export const LARGE_NODES = 96

/** What is left of `budget` after the values directly and indirectly under `value`. It runs no getter. */
function countDown(value: object, budget: number): number {
  if (value instanceof Map || value instanceof Set) return budget - value.size
  if (ArrayBuffer.isView(value)) return budget
  const keys = Array.isArray(value) ? undefined : Object.keys(value)
  const count = (keys ?? (value as unknown[])).length
  let left = budget - count
  for (let index = 0; index < count && left > 0; index++) {
    const inner: unknown = keys
      ? Object.getOwnPropertyDescriptor(value, keys[index] as string)?.value
      : (value as unknown[])[index]
    if (typeof inner === 'object' && inner !== null) left = countDown(inner, left)
  }
  return left
}

/** Whether the codec would pay for itself on this value. */
export function isLarge(value: unknown): value is object {
  try {
    return typeof value === 'object' && value !== null && countDown(value, LARGE_NODES) <= 0
  } catch {
    // A revoked proxy, which the plain path explains.
    return false
  }
}
