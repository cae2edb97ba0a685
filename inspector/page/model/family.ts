import { entryOf } from '../../../shared/base/collections.js'
import type { Entry } from './store.js'

export interface Branch {
  readonly entry: Entry
  readonly depth: number
}

/** Each exchange once, after the one that made it. A page may name any parent, so there may be cycles. */
export function treeOf(family: Entry[]): Branch[] {
  const sorted = family.toSorted((a, b) => a.row.startedAt - b.row.startedAt)
  const ids = new Set(sorted.map(({ row }) => row.id))
  const children = new Map<string | undefined, Entry[]>()
  for (const entry of sorted) {
    const { parentId } = entry.row
    entryOf(children, parentId !== undefined && ids.has(parentId) ? parentId : undefined, () => []).push(entry)
  }
  const branches = new Map<Entry, Branch>()
  const stack = [...(children.get(undefined) ?? []), ...sorted].reverse().map((entry) => ({ entry, depth: 0 }))
  for (let branch = stack.pop(); branch; branch = stack.pop()) {
    if (branches.has(branch.entry)) continue
    branches.set(branch.entry, branch)
    for (const entry of children.get(branch.entry.row.id)?.toReversed() ?? [])
      stack.push({ entry, depth: branch.depth + 1 })
    children.delete(branch.entry.row.id)
  }
  return [...branches.values()]
}
