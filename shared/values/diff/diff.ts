import { tagOf } from '../kind.js'
import { bytesOf } from '../placeholder.js'
import { align, MIN_TEXT, NOWHERE } from './align.js'
import { between, commonEnds, equal, partsOf, type Shape, shapeOf } from './shape.js'

export const REPLACE = 0
export const SPLICE = 1
export const REBUILD = 2

/**
 * How to get from one value to another.
 *
 * - `REPLACE` gives the new value.
 * - `SPLICE` keeps the start and the end of text or bytes, and gives what lies between.
 * - `REBUILD` lists the entries of a container, in order, as steps.
 */
export type Difference =
  | [type: typeof REPLACE, value: unknown]
  | [type: typeof SPLICE, start: number, end: number, middle: string | Uint8Array]
  | [type: typeof REBUILD, ...steps: Step[]]

/** A run of old entries, one old entry that has changed, or new entries. */
export type Step =
  [from: number, count: number] | [from: number, change: Difference] | [items: unknown[], keys?: unknown[]]

/** The difference from `old` to `next`, or `undefined` if their content is equal. Both must be trees that stay as they are. */
export function diff(old: unknown, next: unknown): Difference | undefined {
  if (Object.is(old, next)) return undefined
  if (typeof old === 'string' && typeof next === 'string') return diffText(old, next)
  const shape = shapeOf(next)
  if (shape === 'primitive' || shape !== shapeOf(old)) return [REPLACE, next]
  if (shape === 'atom') return equal(old, next) ? undefined : [REPLACE, next]
  if (shape === 'bytes') return diffBytes(old as ArrayBuffer, next as ArrayBuffer)
  return shape === 'object' && hasSameFields(old, next) ? undefined : diffEntries(old, next, shape)
}

/** The usual case for a row that a query has made afresh. */
function hasSameFields(old: unknown, next: unknown): boolean {
  const [before, after] = [partsOf(old, 'object'), partsOf(next, 'object')]
  const isSame = (item: unknown, at: number): boolean =>
    Object.is(item, after.items[at]) && before.keys?.[at] === after.keys?.[at]
  return before.items.length === after.items.length && before.items.every(isSame)
}

/** The greatest length up to `most` for which `agree` holds, given that each call need only look past `known`. */
function longest(most: number, agree: (known: number, length: number) => boolean): number {
  let known = 0
  for (let step = most; step > 0 && known < most; ) {
    const length = Math.min(most, known + step)
    if (agree(known, length)) known = length
    else step >>= 1
  }
  return known
}

const isTrailSurrogate = (code: number): boolean => code >= 0xdc00 && code <= 0xdfff

function diffText(old: string, next: string): Difference {
  const most = Math.min(old.length, next.length)
  if (most < MIN_TEXT) return [REPLACE, next]
  // Comparing slices is native code, and many times faster than a loop over characters.
  let start = longest(most, (from, to) => old.slice(from, to) === next.slice(from, to))
  const tail = (text: string, from: number, to: number): string => text.slice(text.length - to, text.length - from)
  let end = longest(most - start, (from, to) => tail(old, from, to) === tail(next, from, to))
  if (start > 0 && isTrailSurrogate(next.charCodeAt(start))) start--
  if (end > 0 && isTrailSurrogate(next.charCodeAt(next.length - end))) end--
  return start + end < MIN_TEXT ? [REPLACE, next] : [SPLICE, start, end, next.slice(start, next.length - end)]
}

function diffBytes(old: ArrayBuffer, next: ArrayBuffer): Difference | undefined {
  if (tagOf(old) !== tagOf(next)) return [REPLACE, next]
  const [before, after] = [bytesOf(old), bytesOf(next)]
  const [start, end] = commonEnds(before, after)
  if (start === before.length && start === after.length) return undefined
  return start + end < MIN_TEXT ? [REPLACE, next] : [SPLICE, start, end, after.subarray(start, after.length - end)]
}

/** Builds a `REBUILD`, joining neighbouring steps. */
class Steps {
  readonly list: Step[] = []
  keepsAny = false

  keep(from: number, count: number): void {
    if (count === 0) return
    const last = this.list.at(-1)
    this.keepsAny = true
    if (typeof last?.[0] === 'number' && typeof last[1] === 'number' && last[0] + last[1] === from) last[1] += count
    else this.list.push([from, count])
  }

  change(from: number, difference: Difference): void {
    this.keepsAny = true
    this.list.push([from, difference])
  }

  add(item: unknown, key?: [unknown]): void {
    const last = this.list.at(-1)
    if (!Array.isArray(last?.[0])) return void this.list.push(key ? [[item], key] : [[item]])
    last[0].push(item)
    if (key) (last[1] as unknown[]).push(key[0])
  }
}

function diffEntries(oldContainer: unknown, nextContainer: unknown, shape: Shape): Difference | undefined {
  const [old, next] = [partsOf(oldContainer, shape), partsOf(nextContainer, shape)]
  const [before, after] = [old.keys ?? old.items, next.keys ?? next.items]
  const [start, end] = commonEnds(before, after)
  const hasMiddle = start + end < Math.min(before.length, after.length)
  const sources = hasMiddle ? align(between(before, start, end), between(after, start, end), next.keys && 1) : []
  const steps = new Steps()
  const visit = (at: number, from: number): void => {
    const isMatched = from !== NOWHERE && (!next.keys || equal(before[from], after[at]))
    const change = isMatched ? diff(old.items[from], next.items[at]) : undefined
    if (!isMatched || (change?.[0] === REPLACE && !next.keys)) steps.add(next.items[at], next.keys && [after[at]])
    else if (change) steps.change(from, change)
    else steps.keep(from, 1)
  }
  // Equal keys say nothing of their values, but identical items need no look.
  const visitEnd = (at: number, from: number, count: number): void => {
    if (!next.keys) steps.keep(from, count)
    else for (let offset = 0; offset < count; offset++) visit(at + offset, from + offset)
  }
  visitEnd(0, 0, start)
  for (let at = start; at < after.length - end; at++) {
    const from = sources[at - start] ?? NOWHERE
    visit(at, from === NOWHERE ? from : from + start)
  }
  visitEnd(after.length - end, before.length - end, end)
  const [first] = steps.list
  const isWhole = !first || (steps.list.length === 1 && first[0] === 0 && first[1] === after.length)
  if (before.length === after.length && isWhole) return undefined
  return steps.keepsAny ? (([REBUILD] as unknown[]).concat(steps.list) as Difference) : [REPLACE, nextContainer]
}
