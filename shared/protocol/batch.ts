import { ProtocolError } from '../base/bus-error.js'
import { type Column, fromColumn, toColumn } from '../values/columns.js'
import { isTree } from '../values/pack.js'
import { type Frame, MAX_BATCH_FRAMES, OPEN } from './frames.js'

/**
 * A batch with its arrays and objects taken apart, which a port carries much faster. `fields` has each frame's length
 * and then its fields, or `REPEAT` and then its id and its value. A negative number there says that the value is the
 * next one in `values`, and that its size stands in its place.
 */
interface FlatBatch {
  fields: unknown[]
  values: Column
}

/** Below these two, taking a batch apart costs more than it saves. */
const MIN_FLAT_FRAMES = 4
const MIN_FLAT_BYTES = 4096
const MAX_FRAME_FIELDS = 8
/** In place of a length: apart from its id and its value, the frame is the one before it. */
const REPEAT = 1

function placeOfValue(type: unknown): number {
  return type === OPEN ? 5 : 2
}

function repeats(frame: Frame, last: Frame | undefined, place: number): boolean {
  if (last?.[0] !== frame[0] || last.length !== frame.length || place >= frame.length) return false
  for (let index = 2; index < frame.length; index++) if (index !== place && frame[index] !== last[index]) return false
  return true
}

/** The message that carries a batch. */
export function encodeBatch(frames: Frame[]): Frame[] | FlatBatch {
  let bytes = 0
  for (const frame of frames) {
    const value = frame[placeOfValue(frame[0])]
    if (isTree(value)) bytes += value[1]
  }
  if (bytes < MIN_FLAT_BYTES && frames.length < MIN_FLAT_FRAMES) return frames
  const fields: unknown[] = []
  const values: unknown[] = []
  let last: Frame | undefined
  for (const frame of frames) {
    const place = placeOfValue(frame[0])
    let value: unknown = frame[place]
    let sign = 1
    if (isTree(value)) {
      values.push(value[0])
      value = value[1]
      sign = -1
    }
    if (repeats(frame, last, place)) fields.push(sign * REPEAT, frame[1], value)
    else fields.push(sign * frame.length, ...frame.map((field, index) => (index === place ? value : field)))
    last = frame
  }
  return { fields, values: toColumn(values) }
}

/** The frames of a message, each still unchecked. */
export function decodeBatch(message: unknown): unknown[] {
  if (Array.isArray(message) && message.length <= MAX_BATCH_FRAMES) return message
  const { fields, values } = (message ?? {}) as FlatBatch
  if (!Array.isArray(fields)) throw new ProtocolError('a message that is no batch')
  const frames: unknown[][] = []
  const emptied: unknown[][] = []
  let frame: unknown[] = []
  for (let at = 0; at < fields.length; ) {
    const signed = fields[at++]
    const length = typeof signed === 'number' ? Math.abs(signed) : Infinity
    if (!(length <= MAX_FRAME_FIELDS) || frames.length >= MAX_BATCH_FRAMES) {
      throw new ProtocolError('a message that is no batch')
    }
    frame = length === REPEAT ? frame.slice() : fields.slice(at, at + length)
    const place = placeOfValue(frame[0])
    if (length === REPEAT) {
      frame[1] = fields[at++]
      frame[place] = fields[at++]
    } else at += length
    frames.push(frame)
    if (length === signed) continue
    const packed = [undefined, frame[place]]
    frame[place] = packed
    emptied.push(packed)
  }
  const data = fromColumn(values, emptied.length)
  emptied.forEach((packed, index) => {
    packed[0] = data[index]
  })
  return frames
}
