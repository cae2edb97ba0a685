import { BusError, pastLimit } from '../base/bus-error.js'
import { NODE_BYTES } from './flat.js'
import type { Placeholder } from './placeholder.js'
import { ARRAY, checkSound, checkTapes, OPERAND_SHIFT, type Tape, WIDE } from './tape.js'
import { measureTape, type TapeCost } from './tape-cost.js'
import { readTapes } from './tape-reader.js'
import type { ValueLimits } from './value-limits.js'
import { cyclicFromPages } from './value-limits.js'

/** A packed object. With `tapes`, its data is the list of the first tape's parts. */
export type PackedObject = [data: unknown, bytes: number, placeholders?: Placeholder[], tapes?: Tape[]]

/**
 * The limits that are left for the list of a tape's parts. Gives nothing unless the tape is sure to be within the
 * limits: then the packer measures the value itself, so the verdict and its words never depend on the codec.
 */
export function roomBeside<L extends ValueLimits>(cost: TapeCost, limits: L): L | undefined {
  const { maxNodes, maxMessageBytes, maxDepth } = limits
  if (cost.nodes > maxNodes || cost.bytes > maxMessageBytes || cost.depth > maxDepth || cost.repeatsParts)
    return undefined
  // The list itself is no part of the value.
  return {
    ...limits,
    maxNodes: maxNodes - cost.nodes + 1,
    maxMessageBytes: maxMessageBytes - cost.bytes + NODE_BYTES,
    maxDepth: maxDepth - cost.partDepth + 1,
  }
}

/** Without any field that a page has added to its lists. */
function trimmed([ops, integers, doubles, shortText, longStrings, shapes]: Tape): Tape {
  return [ops, integers, doubles, shortText, longStrings.slice(), shapes.map((keys) => keys.slice())]
}

function isListOf([ops, integers]: Tape, length: number): boolean {
  return ops[0] === (ARRAY | (Math.min(length, WIDE) << OPERAND_SHIFT)) && (length < WIDE || integers[0] === length)
}

/** Checks a page's tapes and holds them to the limits. `auditPlain` does the same for a value without tapes. */
export function auditTapes(
  [parts, , placeholders = [], tapes]: PackedObject,
  limits: ValueLimits,
  root: string,
  auditPlain: (packed: PackedObject, limits: ValueLimits) => PackedObject,
): PackedObject {
  checkTapes(tapes)
  let room: ValueLimits | undefined = limits
  let bytes = 0
  let hasCycle = false
  let partCount: number | undefined
  for (const tape of tapes.toReversed()) {
    // A tape has an op for each value, and an inner one has one more for its list.
    if (tape[0].length > limits.maxNodes + 1) {
      throw pastLimit('TOO_LARGE', `The count of values at ${root}`, 'maxNodes', limits.maxNodes)
    }
    const cost = measureTape(tape)
    if (cost.depth > limits.maxDepth + 1)
      throw pastLimit('TOO_LARGE', `The depth of ${root}`, 'maxDepth', limits.maxDepth)
    checkSound(partCount === undefined || isListOf(tape, partCount))
    partCount = cost.parts
    hasCycle ||= cost.hasCycle
    bytes += cost.bytes - NODE_BYTES
    room &&= roomBeside(cost, room)
  }
  checkSound(Array.isArray(parts) && parts.length === partCount && !placeholders.includes(parts as never))
  try {
    const audited = room && auditPlain([parts, 0, placeholders], room)
    if (audited && (hasCycle || cyclicFromPages.has(audited[0] as object)))
      cyclicFromPages.set(audited[0] as object, limits)
    if (audited) return [audited[0], audited[1] + bytes, audited[2] ?? [], tapes.map(trimmed)]
  } catch (error) {
    if (!(error instanceof BusError)) throw error
  }
  return auditPlain([readTapes(tapes, parts), 0, placeholders], limits)
}
