import { ProtocolError } from '../base/bus-error.js'
import { isPlain } from '../base/collections.js'

/**
 * A list of values, regrouped so that a port carries it faster. Structured clone spends far more on an object and its
 * keys than on an item of an array, so objects with the same keys travel as one column for each key.
 */
export type Column = unknown[] | { keys: string[]; fields: Column[] } | { lengths: number[]; items: Column }

const MAX_DEPTH = 8
/** Fewer values gain nothing by it. They are opened only near the top, where they may hold a long list. */
const FEW_VALUES = 4
const FEW_VALUES_DEPTH = 3
const FEW_VALUES_KEYS = 16

function fieldsOf(values: unknown[], keys: string[]): unknown[][] | undefined {
  const fields = keys.map((): unknown[] => [])
  for (const value of values) {
    if (!isPlain(value)) return undefined
    let place = 0
    for (const key in value) {
      if (key !== keys[place]) return undefined
      fields[place++]?.push(value[key])
    }
    if (place !== keys.length) return undefined
  }
  return fields
}

/** `values` must be trees from `pack`: nothing is in one twice, and their arrays have items only. */
export function toColumn(values: unknown[], depth = 0): Column {
  const first = values[0]
  const areFew = values.length < FEW_VALUES
  if (typeof first !== 'object' || depth >= (areFew ? FEW_VALUES_DEPTH : MAX_DEPTH)) return values
  if (values.every(Array.isArray)) {
    const lengths: number[] = []
    const items: unknown[] = []
    for (const list of values) {
      lengths.push(list.length)
      for (const item of list) items.push(item)
    }
    return { lengths, items: toColumn(items, depth + 1) }
  }
  const keys = isPlain(first) ? Object.keys(first) : []
  const fields = keys.length > 0 && (!areFew || keys.length <= FEW_VALUES_KEYS) && fieldsOf(values, keys)
  return fields ? { keys, fields: fields.map((field) => toColumn(field, depth + 1)) } : values
}

function check(isSound: boolean): void {
  if (!isSound) throw new ProtocolError('a malformed column')
}

/** The `count` values again. */
export function fromColumn(root: Column, count: number): unknown[] {
  const used = new Set<unknown>()
  // A page can write any column. With no holes and no list used twice, it can't ask for more work than it has sent.
  const list = (items: unknown[], length: number): unknown[] => {
    check(Array.isArray(items) && items.length === length && length > 0 && !used.has(items))
    check(!items.includes(undefined) || Object.values(items).length === length)
    used.add(items)
    return items
  }
  const read = (column: Column, length: number, depth: number): unknown[] => {
    if (Array.isArray(column)) return list(column, length)
    check(depth < MAX_DEPTH)
    const values: unknown[] = []
    if ('lengths' in column) {
      const lengths = list(column.lengths, length) as number[]
      // Anything else would be turned into text first, which for a page's nest of shared arrays never ends.
      check(lengths.every((each) => typeof each === 'number'))
      const total = lengths.reduce((sum, each) => sum + (each >>> 0), 0)
      const items = total > 0 ? read(column.items, total, depth + 1) : []
      let end = 0
      for (const each of lengths) {
        const start = end
        end += each >>> 0
        values.push(items.slice(start, end))
      }
      return values
    }
    const keys = list(column.keys, column.keys.length) as string[]
    const fields: unknown[][] = []
    for (const key of keys) {
      check(typeof key === 'string')
      fields.push(read(column.fields[fields.length] as Column, length, depth + 1))
    }
    // Every key is an own field from the start, so that `__proto__` stays one.
    const blank: Record<string, unknown> = Object.fromEntries(keys.map((key) => [key, null]))
    for (let index = 0; index < length; index++) {
      const value = { ...blank }
      for (let place = 0; place < keys.length; place++) value[keys[place] as string] = fields[place]?.[index]
      values.push(value)
    }
    return values
  }
  return count > 0 ? read(root, count, 0) : []
}
