import { entryOf, isObject } from '../../base/collections.js'

/** A schema that a function makes afresh at each level has no end, so a walk over one stops here. */
export const MAX_SCHEMA_NODES = 2000

/** Makes a cached check of whether anything that `partsOf` reaches from a schema passes `test`. */
export function searchFor(
  test: (node: object) => boolean,
  partsOf: (node: object) => unknown[],
  ifEndless: boolean,
): (schema: object) => boolean {
  const known = new WeakMap<object, boolean>()
  const search = (root: object): boolean => {
    const nodes = new Set([root])
    for (const node of nodes) {
      if (test(node)) return true
      if (nodes.size > MAX_SCHEMA_NODES) return ifEndless
      for (const part of partsOf(node)) if (isObject(part)) nodes.add(part)
    }
    return false
  }
  return (schema) => known.get(schema) ?? entryOf(known, schema, () => search(schema))
}
