import { BusError } from '../../base/bus-error.js'
import { tagOf } from '../kind.js'
import type { ValueLimits } from '../pack.js'
import { bytesOf, viewOf } from '../placeholder.js'
import { tooLarge, UNLIMITED } from '../value-limits.js'
import { type Difference, diff, REBUILD, REPLACE, SPLICE } from './diff.js'
import { containerOf, lock, lockDeep, partsOf, type Shape, shapeOf } from './shape.js'

function malformed(problem: string): BusError {
  return new BusError('BAD_RESULT', `The difference is malformed: it has ${problem}.`)
}

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0

/** Trusts nothing in a difference. It pays for each entry and byte before it copies it, so limits bound its work. */
class Patcher {
  private nodes = 0
  private bytes = 0

  constructor(private readonly limits: ValueLimits) {}

  apply(old: unknown, difference: unknown): unknown {
    if (!Array.isArray(difference)) throw malformed('a change that is no list')
    if (difference[0] === REPLACE) return lockDeep(difference[1])
    if (difference[0] === SPLICE) return this.splice(old, difference)
    const shape = shapeOf(old)
    if (difference[0] !== REBUILD) throw malformed('a change of an unknown type')
    if (shape === 'primitive' || shape === 'bytes' || shape === 'atom') throw malformed('entries for a value with none')
    return this.rebuild(old, shape, difference)
  }

  private spend(nodes: number, bytes = 0): void {
    const { maxNodes, maxMessageBytes } = this.limits
    this.nodes += nodes
    this.bytes += bytes
    // A container is read once and written once.
    if (this.nodes > 2 * maxNodes) throw tooLarge(this.limits, 'maxNodes', 'value')
    if (this.bytes > maxMessageBytes) throw tooLarge(this.limits, 'maxMessageBytes', 'value')
  }

  private splice(old: unknown, [, start, end, middle]: unknown[]): unknown {
    const before = typeof old === 'string' ? old : shapeOf(old) === 'bytes' && bytesOf(old as ArrayBuffer)
    const isAlike = typeof before === 'string' ? typeof middle === 'string' : tagOf(middle) === 'Uint8Array'
    if (before === false || !isAlike || !isCount(start) || !isCount(end) || start + end > before.length)
      throw malformed("a splice that doesn't fit the value")
    const length = start + (middle as string).length + end
    this.spend(0, length)
    // Slicing would copy text that has grown by joins into one piece, at each token.
    if (typeof before === 'string' && start === before.length) return before + middle
    if (typeof before === 'string') return before.slice(0, start) + middle + before.slice(before.length - end)
    if (length % ((old as Uint8Array).BYTES_PER_ELEMENT ?? 1) !== 0) throw malformed('part of an element')
    const after = new Uint8Array(length)
    after.set(before.subarray(0, start))
    after.set(middle as Uint8Array, start)
    after.set(before.subarray(before.length - end), length - end)
    return viewOf(tagOf(old), after.buffer)
  }

  private rebuild(container: unknown, shape: Shape, steps: unknown[]): object {
    const old = partsOf(container, shape)
    let items: unknown[] = []
    const keys: unknown[] | undefined = old.keys && []
    this.spend(shape === 'array' ? 0 : old.items.length)
    for (let index = 1; index < steps.length; index++) {
      const step = steps[index]
      if (!Array.isArray(step)) throw malformed('a step that is no list')
      const [from, how] = step
      if (Array.isArray(from)) {
        if (keys && !(Array.isArray(how) && how.length === from.length)) throw malformed('entries without keys')
        this.spend(from.length)
        for (let at = 0; at < from.length; at++) {
          if (shape === 'object' && typeof how[at] !== 'string') throw malformed('a field whose name is no text')
          items.push(lockDeep(from[at]))
          keys?.push(lockDeep(how[at]))
        }
        continue
      }
      const count = typeof how === 'number' ? how : 1
      if (!isCount(from) || !isCount(count) || from + count > old.items.length)
        throw malformed('a range outside the value')
      this.spend(count)
      if (typeof how !== 'number') items.push(this.apply(old.items[from], how))
      // Copying in bulk pays where the run is long beside what must be copied along with it.
      else if (count * 4 > items.length) items = items.concat(old.items.slice(from, from + count))
      else for (let at = from; at < from + count; at++) items.push(old.items[at])
      if (keys) for (let at = from; at < from + count; at++) keys.push(old.keys?.[at])
    }
    return lock(containerOf(shape, keys, items), shape)
  }
}

/** Applies a difference, and takes its new parts over. The result is frozen, and shares with `old` what didn't change. */
export function patch(old: unknown, difference: Difference | undefined, limits: ValueLimits = UNLIMITED): unknown {
  return difference === undefined ? old : new Patcher(limits).apply(old, difference)
}

/** A value equal to `next`, made of the parts of `old` wherever those are equal. */
export function reconcile(old: unknown, next: unknown): unknown {
  return patch(old, diff(old, next))
}
