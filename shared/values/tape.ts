import { BusError } from '../base/bus-error.js'
import { tagOf } from './kind.js'

/**
 * A large value, taken apart into a few flat lists, which a port carries several times faster than objects.
 *
 * `ops` has one entry for each value, a container's before its contents. An op is a type, the `SHARED` flag and an
 * operand. A tape describes itself, so its reader needs no schema, and can't misread one from another contract.
 */
export type Tape = [
  ops: Ops,
  integers: Int32Array,
  doubles: Float64Array,
  shortText: string,
  longStrings: string[],
  shapes: string[][],
]

/** Only a tape with thousands of shapes needs the wider ops. */
export type Ops = Uint16Array | Uint32Array

/** The operand is the number. */
export const INTEGER = 0
/** The next of `doubles`. */
export const DOUBLE = 1
/** The operand is its length, and it is the next piece of `shortText`. */
export const SHORT_STRING = 2
/** The operand is a place in `CONSTANTS`. */
export const CONSTANT = 3
/** The next of the parts: values that travel beside the tape, in a list of their own. */
export const PART = 4
/** The operand is the place of an earlier op that is `SHARED`. */
export const REFERENCE = 5
/** The operand is a place in `shapes`, which has its keys. A value follows for each. */
export const OBJECT = 6
/** The operand of these three is their size. That many values follow, or for a map that many pairs. */
export const ARRAY = 7
export const SET = 8
export const MAP = 9
/** The next of `doubles` is its time. */
export const DATE = 10
/** The next of `longStrings`. */
export const LONG_STRING = 11

export const TYPE_MASK = 15
/** On an object that a `REFERENCE` names. */
export const SHARED = 16
export const OPERAND_SHIFT = 5
/** In place of an operand that doesn't fit: it is the next of `integers`. An `OBJECT` has no such escape. */
export const WIDE = 2047

/** V8 copies a slice that is shorter than this. A longer one would keep all of `shortText` alive. */
export const LONG_STRING_LENGTH = 13

export const CONSTANTS = [false, true, null, undefined] as const

/** Thrown where a writer meets something that only the plain path can handle, or can explain. */
export const GIVE_UP: unique symbol = Symbol('give up')

/** A schema's tape, and one for the parts that the schema left as they are. */
const MAX_TAPES = 2

export function checkSound(isSound: boolean): void {
  if (!isSound) throw new BusError('UNSENDABLE', 'A value could not be decoded: its tape is malformed.')
}

/** A view of part of a buffer would keep the rest in memory, uncounted. */
function isWhole(view: unknown, tag: string): boolean {
  if (!ArrayBuffer.isView(view) || tagOf(view) !== tag) return false
  return tagOf(view.buffer) === 'ArrayBuffer' && view.byteLength === view.buffer.byteLength
}

/** Checks the outer shape, since a page can write anything in a frame. */
export function checkTapes(tapes: unknown): asserts tapes is Tape[] {
  checkSound(Array.isArray(tapes) && tapes.length > 0 && tapes.length <= MAX_TAPES)
  for (const tape of tapes as Tape[]) {
    checkSound(Array.isArray(tape))
    const [ops, integers, doubles, shortText, longStrings, shapes] = tape
    checkSound(isWhole(ops, 'Uint16Array') || isWhole(ops, 'Uint32Array'))
    checkSound(isWhole(integers, 'Int32Array') && isWhole(doubles, 'Float64Array') && typeof shortText === 'string')
    checkSound(Array.isArray(longStrings) && Array.isArray(shapes) && shapes.length <= ops.length)
  }
}
