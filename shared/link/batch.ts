import { ProtocolError } from '../errors/bus-error.js'
import { type Column, fromColumn, toColumn } from '../values/columns.js'
import { isTree } from '../values/pack.js'
import { type Frame, MAX_BATCH_FRAMES, OPEN, type OpenFrame } from './frames.js'

/**
 * A batch with its arrays and objects taken apart, which a port carries much faster. `fields` has each
 * frame's length and then its fields. A negative length says that the frame's value is the next one in `values`, and
 * that the value's size stands in its place. An `OPEN` with the names of the one before it has `null` for them.
 */
interface FlatBatch {
  fields: unknown[]
  values: Column
}

const MIN_FLAT_FRAMES = 4
const MIN_FLAT_BYTES = 4096
const MAX_FRAME_FIELDS = 8
const ADDRESS = 3
const METHOD = 4

function placeOfValue(type: unknown): number {
  return type === OPEN ? 5 : 2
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
  let lastOpen: OpenFrame | undefined
  for (const frame of frames) {
    const place = placeOfValue(frame[0])
    const value = frame[place]
    const start = fields.push(frame.length)
    for (const field of frame) fields.push(field)
    if (frame[0] === OPEN) {
      if (frame[ADDRESS] === lastOpen?.[ADDRESS] && frame[METHOD] === lastOpen[METHOD]) {
        fields[start + ADDRESS] = fields[start + METHOD] = null
      }
      lastOpen = frame
    }
    if (!isTree(value)) continue
    fields[start - 1] = -frame.length
    fields[start + place] = value[1]
    values.push(value[0])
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
  let lastOpen: unknown[] | undefined
  for (let at = 0; at < fields.length; ) {
    const signed = fields[at++]
    const length = typeof signed === 'number' ? Math.abs(signed) : Infinity
    if (!(length <= MAX_FRAME_FIELDS) || frames.length >= MAX_BATCH_FRAMES) {
      throw new ProtocolError('a message that is no batch')
    }
    const frame = fields.slice(at, at + length)
    at += length
    frames.push(frame)
    if (frame[0] === OPEN) {
      frame[ADDRESS] ??= lastOpen?.[ADDRESS]
      frame[METHOD] ??= lastOpen?.[METHOD]
      lastOpen = frame
    }
    if (length === signed) continue
    const place = placeOfValue(frame[0])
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
