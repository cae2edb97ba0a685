import { entryOf, isObject } from '../../base/collections.js'
import { pack } from '../../values/pack.js'
import { formatPath } from '../../values/placeholder.js'
import { cyclicFromPages, LONG_LIST, leastNodesIn, tooLarge, type ValueLimits } from '../../values/value-limits.js'
import { cutToFields, type FieldNode, type Fields } from './cut.js'
import { declaredFields } from './declared-fields.js'
import type { Schema } from './standard.js'

// A parse builds a new value, which may be far larger than the one that it was given. These checks come before it.

interface DeclaredList {
  readonly path: readonly string[]
  /** The fields that its rows keep. */
  readonly fields: ReadonlySet<string>
}

const MAX_LIST_DEPTH = 2
const tables = new WeakMap<Schema, Fields>()
const lists = new WeakMap<Schema, DeclaredList[]>()

const tableOf = (schema: Schema): Fields => entryOf(tables, schema, () => declaredFields(schema) ?? [])

/** Holds a page's value to the limits as the schema will unroll its cycles. */
export function checkUnrolled(schema: Schema, value: unknown, root: string): void {
  const limits = isObject(value) && cyclicFromPages.get(value)
  if (limits && tableOf(schema).length > 0) pack(cutToFields(value, tableOf(schema)), limits, { root })
}

function listsIn(table: Fields, place: number | undefined, path: string[]): DeclaredList[] {
  const unwrap = (ref: number | undefined): FieldNode | undefined => {
    let node = table[ref ?? -1]
    for (let step = 0; node?.is === 'either' && node.of.length === 1 && step < table.length; step++) {
      node = table[node.of[0] as number]
    }
    return node
  }
  const node = unwrap(place)
  if (node?.is === 'array') {
    const row = unwrap(node.item)
    return [{ path, fields: new Set(row?.is === 'object' ? row.fields.map(([name]) => name) : []) }]
  }
  if (node?.is !== 'object' || path.length >= MAX_LIST_DEPTH) return []
  return node.fields.flatMap(([name, ref]) => listsIn(table, ref, [...path, name]))
}

/** Refuses a reply whose rows are sure to pass `maxNodes`. A schema that `shrinks` may make it fit after all. */
export function checkLongLists(
  schema: Schema,
  value: unknown,
  limits: ValueLimits,
  root: string,
  shrinks: (schema: Schema) => boolean,
): void {
  if (!isObject(value)) return
  for (const { path, fields } of lists.get(schema) ?? entryOf(lists, schema, () => listsIn(tableOf(schema), 0, []))) {
    // Read by descriptor, so that no getter runs twice.
    let list: unknown = value
    for (const key of path) list = isObject(list) ? Object.getOwnPropertyDescriptor(list, key)?.value : undefined
    if (!Array.isArray(list) || list.length < LONG_LIST || shrinks(schema)) continue
    if (leastNodesIn(list, limits.maxNodes, fields) > limits.maxNodes) {
      throw tooLarge(limits, 'maxNodes', formatPath(root, path))
    }
  }
}
