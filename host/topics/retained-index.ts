import { entryOf, leaveGroup } from '../../shared/base/collections.js'
import { covers } from '../../shared/contract/pattern.js'

/** Topics are also filed under their first parts together, up to this many. */
const PREFIX_PARTS = 3

// No part has a space or a dot, so these keys can't be mistaken for one another or for a part.
const prefixKey = (parts: readonly string[], count: number, length?: number): string =>
  `${length ?? ''} ${parts.slice(0, count).join('.')}`

function keysOfTopic(parts: readonly string[]): string[] {
  const keys = [...parts]
  for (let count = 0; count <= Math.min(PREFIX_PARTS, parts.length - 1); count++)
    keys.push(prefixKey(parts, count), prefixKey(parts, count, parts.length))
  return keys
}

/** Keys that every topic has that matches a pattern with a wildcard. */
function keysOfPattern(pattern: readonly string[]): string[] {
  const isWild = (part: string): boolean => part.startsWith('*')
  const count = Math.min(PREFIX_PARTS, pattern.findIndex(isWild))
  const length = pattern.includes('**') ? undefined : pattern.length
  return [prefixKey(pattern, count, length), ...pattern.filter((part) => !isWild(part))]
}

/** Values filed under topics. A search looks only at the shortest list that a pattern's fixed parts lead to. */
export class RetainedIndex<T extends { readonly parts: readonly string[] }> {
  private readonly lists = new Map<string, Set<T>>()

  add(value: T): void {
    for (const key of keysOfTopic(value.parts)) entryOf(this.lists, key, () => new Set<T>()).add(value)
  }

  delete(value: T): void {
    for (const key of keysOfTopic(value.parts)) leaveGroup(this.lists, key, value)
  }

  /** For a pattern with a wildcard. They come in the order that they were added. */
  matching(pattern: readonly string[]): T[] {
    const lists = keysOfPattern(pattern).map((key) => this.lists.get(key) ?? new Set<T>())
    const shortest = lists.reduce((best, list) => (list.size < best.size ? list : best))
    return [...shortest].filter(({ parts }) => covers(pattern, parts))
  }
}
