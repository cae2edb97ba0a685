import type { Table } from './table.js'

/** One row. It stays the same object from update to update, so that it stays selected. */
export interface Item<Row> {
  row: Row
  text: string
}

/** The items for a new list of rows. Each keeps the object that its key had, and one that has gone is deselected. */
export function carryOver<Row>(
  earlier: ReadonlyMap<string, Item<Row>>,
  rows: Iterable<[key: string, row: Row]>,
  table: Table<Item<Row>>,
): Map<string, Item<Row>> {
  const items = new Map<string, Item<Row>>()
  for (const [key, row] of rows)
    items.set(key, Object.assign(earlier.get(key) ?? {}, { row, text: JSON.stringify(row) }))
  const { selected } = table
  if (selected && ![...items.values()].includes(selected)) table.select(undefined)
  return items
}
