import { kindOf, tagOf } from '../kind.js'
import { type Packed, pack } from '../pack.js'
import { bytesOf } from '../placeholder.js'

/** How a difference looks into a value. An `atom` is a date, an error or a registered instance, and is replaced whole. */
export type Shape = 'primitive' | 'array' | 'object' | 'map' | 'set' | 'bytes' | 'atom'

export function shapeOf(value: unknown): Shape {
  if (typeof value !== 'object' || value === null) return 'primitive'
  switch (Object.getPrototypeOf(value)) {
    case Object.prototype:
      return 'object'
    case Array.prototype:
      return 'array'
    case Map.prototype:
      return 'map'
    case Set.prototype:
      return 'set'
    default:
      return kindOf(value) === 'bytes' ? 'bytes' : 'atom'
  }
}

export interface Parts {
  readonly keys?: readonly unknown[]
  readonly items: readonly unknown[]
}

const MIN_REMEMBERED_ITEMS = 256
/** Of large frozen containers. One change reads them several times, and V8 lists a record and reads a frozen array slowly. */
const knownParts = new WeakMap<object, Parts>()

/** A container's items in order, and the key of each where it has keys. */
export function partsOf(container: unknown, shape: Shape): Parts {
  const known = knownParts.get(container as object)
  if (known) return known
  if (shape === 'array') return { items: container as unknown[] }
  if (shape !== 'object') {
    const collection = container as Map<unknown, unknown>
    return { keys: shape === 'map' ? [...collection.keys()] : undefined, items: [...collection.values()] }
  }
  const keys = Object.keys(container as object)
  if (keys.length < MIN_REMEMBERED_ITEMS) return { keys, items: Object.values(container as object) }
  const parts = { keys, items: keys.map((key) => (container as Record<string, unknown>)[key]) }
  if (Object.isFrozen(container)) knownParts.set(container as object, parts)
  return parts
}

export function itemsOf(array: unknown): readonly unknown[] {
  return knownParts.get(array as object)?.items ?? (array as unknown[])
}

/** The reverse of `partsOf`. An array takes `items` over. */
export function containerOf(shape: Shape, keys: readonly unknown[] | undefined, items: unknown[]): object {
  if (!keys) return shape === 'array' ? items : new Set(items)
  const entries = keys.map((key, index): [unknown, unknown] => [key, items[index]])
  return shape === 'map' ? new Map(entries) : Object.fromEntries(entries)
}

function refuseChange(): never {
  throw new TypeError('A live value is immutable. Change a copy, like new Map(value), and set that.')
}

const LOCK = { value: refuseChange }
const LOCKS = { map: { set: LOCK, delete: LOCK, clear: LOCK }, set: { add: LOCK, delete: LOCK, clear: LOCK } }

/** Freezes one container. `Object.freeze` alone would leave a map or a set writable. */
export function lock<T extends object>(container: T, shape: Shape): T {
  if ((shape === 'map' || shape === 'set') && Object.isExtensible(container))
    Object.defineProperties(container, LOCKS[shape])
  const list = container as unknown[]
  if (shape === 'array' && list.length >= MIN_REMEMBERED_ITEMS && !knownParts.has(list))
    knownParts.set(list, { items: list.slice() })
  return Object.freeze(container)
}

/** Freezes a value that has just arrived, and is nobody else's. */
export function lockDeep<T>(value: T): T {
  const shape = shapeOf(value)
  if (shape === 'primitive' || shape === 'bytes' || shape === 'atom' || Object.isFrozen(value)) return value
  const { keys, items } = partsOf(lock(value as object, shape), shape)
  for (const item of items) lockDeep(item)
  if (shape === 'map') keys?.forEach(lockDeep)
  return value
}

/** How many items two lists share at their start, and then at their end. */
export function commonEnds(one: ArrayLike<unknown>, other: ArrayLike<unknown>): [start: number, end: number] {
  const most = Math.min(one.length, other.length)
  let start = 0
  let end = 0
  while (start < most && Object.is(one[start], other[start])) start++
  while (start + end < most && Object.is(one[one.length - 1 - end], other[other.length - 1 - end])) end++
  return [start, end]
}

/** Whether two values have the same content, in the same order. Shared parts cost nothing. */
export function equal(one: unknown, other: unknown, met?: Map<unknown, unknown>): boolean {
  if (Object.is(one, other)) return true
  const shape = shapeOf(one)
  if (shape === 'primitive' || shape !== shapeOf(other)) return false
  if (shape === 'atom') return equalAtoms(one as object, other as object)
  if (shape === 'bytes') {
    const [a, b] = [bytesOf(one as ArrayBuffer), bytesOf(other as ArrayBuffer)]
    return tagOf(one) === tagOf(other) && a.length === b.length && commonEnds(a, b)[0] === a.length
  }
  if (met?.get(one) === other) return true
  met?.set(one, other)
  const [a, b] = [partsOf(one, shape), partsOf(other, shape)]
  return equalLists(a.items, b.items, met) && (!a.keys || equalLists(a.keys, b.keys as unknown[], met))
}

function equalLists(one: readonly unknown[], other: readonly unknown[], met?: Map<unknown, unknown>): boolean {
  if (one.length !== other.length) return false
  const [start, end] = commonEnds(one, other)
  for (let index = start; index < one.length - end; index++) if (!equal(one[index], other[index], met)) return false
  return true
}

function equalAtoms(one: object, other: object): boolean {
  const tag = tagOf(one)
  if (Object.getPrototypeOf(one) !== Object.getPrototypeOf(other)) return false
  if (Object.getPrototypeOf(one) === Date.prototype) return Object.is(one.valueOf(), other.valueOf())
  const [a, b] = [pack(one), pack(other)].map((packed: Packed) => (packed as unknown[])[0])
  if (shapeOf(a) !== 'atom') return equal(a, b, new Map())
  return tag === 'RegExp' ? String(one) === String(other) : Object.is(one.valueOf(), other.valueOf())
}

/** A list without its first `start` and its last `end` items. `slice` is slow on a frozen array. */
export function between(list: readonly unknown[], start: number, end: number): unknown[] {
  const part: unknown[] = []
  for (let index = start; index < list.length - end; index++) part.push(list[index])
  return part
}
