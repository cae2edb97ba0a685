import { BusError, pastLimit } from '../../base/bus-error.js'
import { pack, sizeOf, type ValueLimits } from '../pack.js'
import { formatPath } from '../placeholder.js'
import { unpack } from '../unpack.js'
import { tooLarge } from '../value-limits.js'
import { alignByIdentity, NOWHERE } from './align.js'
import { between, commonEnds, containerOf, itemsOf, lock, partsOf, type Shape, shapeOf } from './shape.js'

/** What a value costs, with a shared part counted at each reference. */
interface Weight {
  readonly bytes: number
  readonly nodes: number
  readonly depth: number
}

const NODE_BYTES = 8
/** A smaller container is weighed again as fast as it is looked up. */
const MIN_REMEMBERED_NODES = 24

/** Values that are known to be sealed. */
const weights = new WeakMap<object, Weight>()
/** For a frozen container that held a date, a map or bytes: the copy that holds private ones instead. */
const copies = new WeakMap<object, object>()

export interface SealOptions {
  /** What an error calls the value. */
  readonly root: string
  /** A sealed value that this one probably shares parts with. It only saves time. */
  readonly previous?: unknown
  /** Whose the value is. One that is `lent` is copied where it isn't frozen, and one that is `given` is never copied. */
  readonly ownership?: 'lent' | 'given'
}

class Sealer {
  bytes = 0
  private nodes = 0
  private deepest = 0
  private readonly path: PropertyKey[] = []
  private readonly ancestors: object[] = []

  constructor(
    private readonly limits: ValueLimits,
    private readonly options: SealOptions,
  ) {}

  run(value: unknown): unknown {
    const sealed = this.seal(value, this.options.previous)
    this.check()
    return sealed
  }

  private seal(value: unknown, previous?: unknown): unknown {
    if (typeof value !== 'object' || value === null) {
      if (typeof value === 'function' || typeof value === 'symbol') this.pack(value)
      this.nodes++
      this.bytes += NODE_BYTES + (typeof value === 'string' ? value.length : 0)
      if (typeof value === 'bigint') this.bytes += value.toString(16).length
      return value
    }
    const own = copies.get(value) ?? value
    const known = weights.get(own)
    if (known) {
      this.add(known)
      return own
    }
    const shape = shapeOf(own)
    if (shape === 'atom' || shape === 'bytes') return this.sealAtom(own)
    const { bytes, nodes, deepest, ancestors } = this
    this.deepest = ancestors.push(own)
    this.check()
    const sealed = this.sealEntries(own, shape, previous)
    ancestors.pop()
    if (this.nodes - nodes >= MIN_REMEMBERED_NODES || shape === 'map' || shape === 'set')
      weights.set(sealed, {
        bytes: this.bytes - bytes,
        nodes: this.nodes - nodes,
        depth: this.deepest - ancestors.length,
      })
    this.deepest = Math.max(deepest, this.deepest)
    return sealed
  }

  private add({ bytes, nodes, depth }: Weight): void {
    this.bytes += bytes
    this.nodes += nodes
    this.deepest = Math.max(this.deepest, this.ancestors.length + depth)
  }

  private pack(value: unknown): ReturnType<typeof pack> {
    return pack(value, this.limits, { root: formatPath(this.options.root, this.path) })
  }

  /** What can't be frozen is copied, so that its author can't change it afterwards. */
  private sealAtom(value: object): unknown {
    const packed = this.pack(value)
    const bytes = sizeOf(packed)
    const copy = unpack(packed) as object
    const shape = shapeOf(copy)
    // An instance of a class that isn't registered crosses as a plain object.
    if (shape !== 'atom' && shape !== 'bytes') return this.seal(copy)
    const own = this.options.ownership === 'given' ? value : copy
    const weight = { bytes, nodes: 1, depth: 1 }
    weights.set(own, weight)
    this.add(weight)
    return own
  }

  private sealEntries(container: object, shape: Shape, previous: unknown): object {
    const { path } = this
    const { ownership } = this.options
    const { keys, items } = partsOf(container, shape)
    if (items.length > this.limits.maxNodes) this.check(items.length)
    const isAlike = shapeOf(previous) === shape
    const unshared = shape === 'array' && isAlike ? this.countShared(previous as object, items) : undefined
    if (!unshared) this.add({ bytes: NODE_BYTES, nodes: 1, depth: 0 })
    const sealedKeys: unknown[] = []
    let changed: unknown[] | undefined
    const level = path.push(0) - 1
    for (let step = 0; step < (unshared ?? items).length; step++) {
      const index = unshared?.[step] ?? step
      const key = keys ? keys[index] : index
      path[level] = typeof key === 'string' ? key : index
      if (shape === 'object') this.bytes += (key as string).length
      else if (keys) sealedKeys.push(this.seal(key))
      const item = items[index]
      const sealed = this.seal(item, isAlike && typeof item === 'object' ? childOf(previous, key) : undefined)
      // A hole becomes `undefined`.
      if (Object.is(sealed, item) && (item !== undefined || index in items)) continue
      changed ??= Array.from(items)
      changed[index] = sealed
    }
    path.pop()
    const isCollection = shape === 'map' || shape === 'set'
    const mayKeep = ownership === 'given' || (!isCollection && (ownership !== 'lent' || Object.isFrozen(container)))
    if (mayKeep && !changed) return lock(container, shape)
    const copy = lock(containerOf(shape, shape === 'map' ? sealedKeys : keys, changed ?? Array.from(items)), shape)
    if (mayKeep) copies.set(lock(container, shape), copy)
    return copy
  }

  /**
   * Counts the items that `next` shares with a sealed list, as that list's weight less the items that have gone. Gives
   * the indexes of the other items, or `undefined` if it has counted nothing.
   */
  private countShared(sealed: object, next: readonly unknown[]): number[] | undefined {
    const weight = weights.get(sealed)
    if (!weight) return undefined
    const previous = itemsOf(sealed)
    const [start, end] = commonEnds(previous, next)
    const before = between(previous, start, end)
    const sources = alignByIdentity(before, between(next, start, end))
    const isKept = new Uint8Array(before.length)
    const others: number[] = []
    sources.forEach((from, at) => {
      if (from === NOWHERE || isKept[from] || !(start + at in next)) others.push(start + at)
      else isKept[from] = 1
    })
    if ((next.length - others.length) * 2 <= previous.length) return undefined
    const gone = new Sealer(this.limits, this.options)
    for (let at = isKept.indexOf(0); at >= 0; at = isKept.indexOf(0, at + 1)) gone.seal(before[at])
    this.add({ bytes: weight.bytes - gone.bytes, nodes: weight.nodes - gone.nodes, depth: weight.depth - 1 })
    return others
  }

  private check(comingNodes = 0): void {
    const { maxDepth, maxNodes, maxMessageBytes } = this.limits
    if (this.deepest <= maxDepth && this.nodes + comingNodes <= maxNodes && this.bytes <= maxMessageBytes) return
    const { root } = this.options
    const repeat = this.ancestors.findIndex((each, index, all) => all.indexOf(each) < index)
    if (repeat >= 0) {
      const path = formatPath(root, this.path.slice(0, repeat))
      const fix = 'A live value is a tree, so refer to the other part by an id.'
      throw new BusError('UNSENDABLE', `${path} contains itself. ${fix}`, { data: { path } })
    }
    if (this.deepest > maxDepth) throw pastLimit('TOO_LARGE', `The depth of ${root}`, 'maxDepth', maxDepth)
    if (this.bytes <= maxMessageBytes) throw tooLarge(this.limits, 'maxNodes', root)
    throw tooLarge(this.limits, 'maxMessageBytes', root)
  }
}

/** What stands for `value` in a sealed tree, if it has been in one. */
export function sealedFormOf(value: unknown): unknown {
  return copies.get(value as object) ?? value
}

export function childOf(container: unknown, key: unknown): unknown {
  if (container instanceof Map) return container.get(key)
  return Object.hasOwn(container as object, key as string) ? Reflect.get(container as object, key as string) : undefined
}

/**
 * Makes a value fit to be a live one: a frozen tree that can cross, within the limits. Plain objects and arrays are
 * frozen in place, so they keep their identity. Parts that were sealed before are not walked again.
 */
export function seal(value: unknown, limits: ValueLimits, options: SealOptions): { value: unknown; bytes: number } {
  const sealer = new Sealer(limits, options)
  return { value: sealer.run(value), bytes: sealer.bytes }
}
