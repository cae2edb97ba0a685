import { flatSize, NODE_BYTES } from '../flat.js'
import { type Packed, type PackOptions, pack, UNLIMITED } from '../pack.js'
import { GIVE_UP } from '../tape.js'
import { type PackedObject, roomBeside } from '../tape-limits.js'
import { readTapes } from '../tape-reader.js'
import type { ValueLimits } from '../value-limits.js'
import { Fresh } from './compiled-schema.js'
import { isLarge } from './is-large.js'
import { Draft, TapeWriter } from './tape-writer.js'
import { writeValue } from './write-value.js'

function giveUp(): never {
  throw GIVE_UP
}

/** A part's place in its list is not its path, so a warning that names one is left to the packer. */
function withoutPaths(limits: ValueLimits): ValueLimits {
  return { ...limits, onEmptied: (prototype) => limits.onEmptied?.(prototype, giveUp) }
}

/** Gives nothing if anything is amiss, so that the packer can say what and where. */
function packTape(
  write: () => Draft,
  packParts: typeof packMessage,
  limits: ValueLimits,
  options: PackOptions,
): Packed {
  const { bulk } = options
  const chunked = bulk?.length ?? 0
  try {
    const { tape, cost, parts } = write()
    const room = roomBeside(cost, limits)
    if (!room) throw GIVE_UP
    const [data, bytes, placeholders = [], tapes = []] = packParts(parts, withoutPaths(room), options) as PackedObject
    return [
      data,
      bytes - NODE_BYTES + (limits.isPage ? cost.bytes : cost.distinctBytes),
      placeholders,
      [...tapes, tape],
    ]
  } catch {
    bulk?.splice(chunked)
    return undefined
  }
}

function packIfLarge(
  value: unknown,
  fields: Record<string, unknown> | undefined,
  limits: ValueLimits,
  options: PackOptions,
): Packed {
  if (!isLarge(fields ?? value)) return undefined
  const write = (): Draft => {
    const writer = new TapeWriter()
    writeValue(writer, value as object, fields, limits)
    return writer.finish()
  }
  return packTape(write, pack, limits, options)
}

/**
 * Like `pack`, for params, a result, an item or an event: a large value becomes a tape, which only `unpack` can read.
 * It also takes what `parse` gives with `asDraft`.
 */
export function packMessage(value: unknown, limits: ValueLimits = UNLIMITED, options: PackOptions = {}): Packed {
  if (value instanceof Fresh) {
    const bytes = flatSize(value.fields, limits)
    return bytes ? [value.fields, bytes] : pack(value.fields, limits, options, packIfLarge)
  }
  if (!(value instanceof Draft)) return pack(value, limits, options, packIfLarge)
  return (
    packTape(() => value, packMessage, limits, options) ?? pack(readTapes([value.tape], value.parts), limits, options)
  )
}
