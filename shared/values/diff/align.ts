import { entryOf } from '../../base/collections.js'
import { partsOf, shapeOf } from './shape.js'

// Finds where each item of a new list was in the old one. A poor match only makes a difference larger, never wrong, so
// every step here is a single pass.

export const NOWHERE = -1
/** Shorter text is cheaper to send than to point at. */
export const MIN_TEXT = 48
/** So is a shorter run of small primitives. */
const MIN_RUN = 3
/** A few scans of the old list cost less than an index of it. */
const MAX_SCANS = 8
const MAX_HASHED_NODES = 256
const MAX_HASHED_CHARS = 128

type List = readonly unknown[]

const isWeighty = (item: unknown): boolean =>
  typeof item === 'string' ? item.length >= MIN_TEXT : typeof item === 'object' && item !== null

/** For each item of `next`, the index in `old` of that very item. With `minRun`, small primitives count only in runs. */
export function alignByIdentity(old: List, next: List, minRun: number = MIN_RUN): Int32Array {
  const sources = new Int32Array(next.length).fill(NOWHERE)
  let scans = 0
  let places: Map<unknown, number> | undefined
  const find = (item: unknown): number => {
    if (scans++ < MAX_SCANS) return old.indexOf(item)
    if (!places) {
      places = new Map()
      for (let index = old.length - 1; index >= 0; index--) places.set(old[index], index)
    }
    return places.get(item) ?? NOWHERE
  }
  const runFrom = (from: number, at: number): number => {
    const most = from < 0 ? 0 : Math.min(old.length - from, next.length - at)
    let length = 0
    while (length < most && Object.is(old[from + length], next[at + length])) length++
    return length
  }
  let shift = 0
  for (let at = 0; at < next.length; ) {
    let from = at + shift
    let length = runFrom(from, at)
    const least = isWeighty(next[at]) ? 1 : minRun
    if (length < least) {
      // In a list of few distinct values the first match is rarely the right one, so the neighbours are tried too.
      for (const other of [from + 1, from - 1, at + old.length - next.length, find(next[at])]) {
        const run = runFrom(other, at)
        if (run > length && run >= least) [from, length] = [other, run]
      }
    }
    if (length === 0) at++
    else shift = from - at
    for (; length > 0; length--) sources[at++] = from++
  }
  return sources
}

function idOf(item: unknown): unknown {
  const id = shapeOf(item) === 'object' ? (item as { id?: unknown }).id : undefined
  return typeof id === 'object' ? undefined : id
}

/** Equal values have equal hashes. It reads only the start of a large one. */
function hashOf(value: unknown): number {
  let hash = 0
  let nodes = 0
  const mix = (number: number): void => {
    hash = Math.imul(hash ^ number, 16_777_619) ^ (hash >>> 15)
  }
  const visit = (each: unknown): void => {
    const shape = shapeOf(each)
    nodes++
    if (shape === 'primitive' || each instanceof Date) {
      const text = String(each?.valueOf())
      mix(text.length)
      const step = Math.ceil(text.length / MAX_HASHED_CHARS)
      for (let index = text.length - 1; index >= 0; index -= step) mix(text.charCodeAt(index))
    } else if (shape === 'bytes') {
      const bytes = each as Uint8Array
      mix(bytes.byteLength)
      for (let index = 0; index < Math.min(bytes.length, MAX_HASHED_CHARS); index++) mix(Number(bytes[index]))
    } else if (shape !== 'atom') {
      const { keys, items } = partsOf(each, shape)
      mix(items.length)
      for (let index = 0; index < items.length && nodes < MAX_HASHED_NODES; index++) {
        visit(keys?.[index])
        visit(items[index])
      }
    }
  }
  visit(value)
  return hash
}

/**
 * For each item of `next`, the index in `old` of that item or of its likely earlier form: by identity, then by `id`,
 * then by content, then by place. Only identity may name one old item twice.
 */
export function align(old: List, next: List, minRun?: number): Int32Array {
  const sources = alignByIdentity(old, next, minRun)
  const taken = new Uint8Array(old.length)
  let open: number[] = []
  for (let at = 0; at < next.length; at++) {
    if (sources[at] !== NOWHERE) taken[sources[at] as number] = 1
    else if (isWeighty(next[at])) open.push(at)
  }
  const take = (at: number, from: number | undefined): boolean => {
    if (from === undefined) return false
    sources[at] = from
    taken[from] = 1
    return true
  }
  const matchBy = (keyOf: (item: unknown) => unknown): void => {
    const free = new Map<unknown, number[]>()
    for (let from = old.length - 1; from >= 0; from--) {
      const key = taken[from] || !isWeighty(old[from]) ? undefined : keyOf(old[from])
      if (key !== undefined) entryOf(free, key, (): number[] => []).push(from)
    }
    if (free.size > 0) open = open.filter((at) => !take(at, free.get(keyOf(next[at]))?.pop()))
  }
  if (open.length > 0) matchBy(idOf)
  if (open.length > 0) matchBy(hashOf)
  const isOpen = new Set(open)
  // Many rows with new ids are other rows. One may be the same row, whose id was edited.
  const isFew = open.length <= MAX_SCANS
  for (let at = 0, from = 0; at < next.length && isOpen.size > 0; at++) {
    const isAlike = isOpen.delete(at) && taken[from] === 0 && (isFew || idOf(old[from]) === idOf(next[at]))
    if (isAlike) take(at, from)
    if (sources[at] !== NOWHERE) from = (sources[at] as number) + 1
    else if (!isWeighty(next[at]) && taken[from] === 0 && !isWeighty(old[from])) from++
  }
  return sources
}
