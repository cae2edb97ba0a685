import { isPlain } from '../base/collections.js'
import { BULK_BYTES, flatSize, NODE_BYTES, shallowCopy } from './flat.js'
import type { PackOptions } from './packer.js'
import { Packer } from './packer.js'
import type { Placeholder } from './placeholder.js'
import type { PackedObject } from './tape-limits.js'
import { auditTapes } from './tape-limits.js'
import type { ValueLimits } from './value-limits.js'
import { cyclicFromPages, tooLarge, UNLIMITED } from './value-limits.js'

/**
 * A private copy of a value that any port can carry: a primitive as it is, or `[data, bytes, standIns?]`. The list is
 * left out only for a tree: no placeholders, no object in it twice, and no array with holes or named fields.
 */
export type Packed = null | undefined | boolean | number | bigint | string | PackedObject

export type { PackOptions, ValueLimits }
export { UNLIMITED }

function isSmallPrimitive(value: unknown, limits: ValueLimits): value is Packed {
  const type = typeof value
  if (type === 'string') return (value as string).length < Math.min(BULK_BYTES, limits.maxMessageBytes)
  return type === 'number' || type === 'undefined' || type === 'boolean' || value === null
}

/** A faster way to pack some values. `fields` are the value's own, where they have been read already. */
type Shortcut = (
  value: unknown,
  fields: Record<string, unknown> | undefined,
  limits: ValueLimits,
  options: PackOptions,
) => Packed

/** Copies a value for a port, or throws `UNSENDABLE` or `TOO_LARGE` with the path of what is wrong. */
export function pack(
  value: unknown,
  limits: ValueLimits = UNLIMITED,
  options: PackOptions = {},
  shortcut?: Shortcut,
): Packed {
  if (isSmallPrimitive(value, limits)) return value
  const fields = shallowCopy(value)
  const bytes = fields && flatSize(fields, limits)
  if (bytes) return [fields, bytes]
  const taped = shortcut?.(value, fields, limits, options)
  if (taped) return taped
  const packer = new Packer(limits, options, fields && { value: value as object, fields })
  return wrap(packer, packer.run(value), packer.placeholders)
}

function wrap({ isTree, bytes }: Packer, data: unknown, placeholders: Placeholder[]): PackedObject {
  return isTree && placeholders.length === 0 ? [data, bytes] : [data, bytes, placeholders]
}

function repack(packer: Packer, [original, , placeholders = []]: PackedObject): PackedObject {
  const data = packer.run(original)
  const listed = placeholders.map((each) => packer.copyOf(each) as Placeholder | undefined)
  return wrap(packer, data, [...new Set([...packer.placeholders, ...listed.filter((each) => each !== undefined)])])
}

/** The outer shape, which is all that `audit` and `sizeOf` rely on. */
export function isPacked(value: unknown): value is Packed {
  if (typeof value !== 'object' || value === null) return true
  return Array.isArray(value) && typeof value[1] === 'number' && (value[2] === undefined || Array.isArray(value[2]))
}

/** Measures a page's value afresh and holds it to the limits, since a page can write any frame. */
export function audit(packed: Packed, given: ValueLimits, root: string): Packed {
  if (isSmallPrimitive(packed, given)) return packed
  const data = isTree(packed) ? packed[0] : undefined
  const bytes = isPlain(data) && flatSize(data, given)
  if (bytes) return [data, bytes]
  const { maxMessageBytes, maxDepth, maxNodes } = given
  const limits = { maxMessageBytes, maxDepth, maxNodes, isPage: true }
  if (!Array.isArray(packed)) return pack(packed, limits, { root })
  if ((packed as PackedObject)[3] !== undefined) {
    return auditTapes(packed, limits, root, (plain, room) => audit(plain, room, root) as PackedObject)
  }
  const listed = (packed as PackedObject)[2] ?? []
  if (listed.length > maxNodes) throw tooLarge(limits, 'maxNodes', root)
  const packer = new Packer(limits, { root, audited: new Set(listed) })
  const audited = repack(packer, packed)
  if (packer.hasCycle) cyclicFromPages.set(audited[0] as object, limits)
  return audited
}

/** A second copy, for a second receiver that no port stands in front of. */
export function duplicate(packed: Packed): Packed {
  if (!Array.isArray(packed)) return packed
  const copy = repack(new Packer(UNLIMITED, {}), packed)
  const limits = cyclicFromPages.get(packed[0] as object)
  if (limits) cyclicFromPages.set(copy[0] as object, limits)
  // Reading a tape leaves it as it is, so both can have it.
  return packed[3] ? [copy[0], packed[1], copy[2] ?? [], packed[3]] : copy
}

export function isTree(packed: unknown): packed is [data: unknown, bytes: number] {
  return Array.isArray(packed) && packed.length === 2
}

export function sizeOf(packed: Packed): number {
  if (typeof packed === 'string') return NODE_BYTES + packed.length
  return Array.isArray(packed) ? packed[1] : NODE_BYTES
}
