import { chain, type MaybePromise } from '../../base/async.js'
import { conform, NO_VALUE } from '../../contract/conform.js'
import { parse, type Schema } from '../../contract/schema.js'
import type { Link } from '../../protocol/link.js'
import type { Difference } from '../../values/diff/diff.js'
import { patch, reconcile } from '../../values/diff/patch.js'
import { seal } from '../../values/diff/seal.js'
import { lockDeep } from '../../values/diff/shape.js'
import type { Packed, ValueLimits } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'

/** How a value from a page is checked. */
export interface ReplicaCheck {
  readonly name: string
  readonly schema: Schema | undefined
  /** The schema is a state's, which is sync and leaves its own output alone, so only changes need checking. */
  readonly isStable: boolean
}

/** A difference has more nodes and levels than the values in it. */
function withRoomForSteps(limits: ValueLimits): ValueLimits {
  const { maxMessageBytes, maxNodes, maxDepth } = limits
  return {
    ...limits,
    maxMessageBytes: 2 * maxMessageBytes + 256,
    maxNodes: 2 * maxNodes + 32,
    maxDepth: 2 * maxDepth + 4,
  }
}

/** A copy of the owner's value, kept by snapshots and differences. Each update gives a new one. */
export class Replica {
  constructor(
    /** What the mirror shows. */
    readonly value: unknown,
    /** The value as the owner has it, which the next difference applies to. A page's may hold more than it should. */
    private readonly raw: unknown = value,
    /** Whether `value` has passed the schema here. */
    private readonly isChecked: boolean = false,
  ) {}

  /** The same content, made of other objects. */
  withParts(value: unknown): Replica {
    return this.raw === this.value
      ? new Replica(value, value, this.isChecked)
      : new Replica(value, this.raw, this.isChecked)
  }

  /** Throws if what a page sent is malformed, too large or against the schema. */
  static next(
    old: Replica | undefined,
    update: { readonly link: Link; readonly packed: Packed; readonly isSnapshot: boolean },
    { name, schema, isStable }: ReplicaCheck,
  ): MaybePromise<Replica> {
    const { link, packed, isSnapshot } = update
    const { limits } = link.env
    const data = unpack(link.admit(packed, name, isSnapshot ? limits : withRoomForSteps(limits)))
    if (!isSnapshot && data === undefined) return old as Replica
    let raw = isSnapshot ? data : patch(old?.raw, data as Difference, link.trusted ? undefined : limits)
    // Small differences can add up to a huge value, and one can name a large part many times.
    if (!link.trusted) raw = seal(raw, limits, { root: name, previous: old?.raw, ownership: 'given' }).value
    if (isSnapshot) raw = old ? reconcile(old.raw, raw) : lockDeep(raw)
    if (link.trusted || !schema) return new Replica(raw)
    if (isStable) {
      const previous = old?.isChecked ? old.value : NO_VALUE
      return new Replica(lockDeep(conform(schema, raw, previous, { code: 'BAD_RESULT', name })), raw, true)
    }
    const parsed = parse(schema, raw, 'BAD_RESULT', `Bad value from ${name}`, 'value')
    return chain(parsed, (value) => new Replica(reconcile(old?.value, value), raw))
  }
}
