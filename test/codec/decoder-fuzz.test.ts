import { expect, test } from 'vitest'
import { BusError } from '../../shared/base/bus-error.js'
import { LARGE_NODES } from '../../shared/values/codec/is-large.js'
import { packMessage } from '../../shared/values/codec/pack-message.js'
import { TapeWriter } from '../../shared/values/codec/tape-writer.js'
import { audit, type Packed, pack, sizeOf, UNLIMITED } from '../../shared/values/pack.js'
import {
  ARRAY,
  INTEGER,
  LONG_STRING,
  OBJECT,
  OPERAND_SHIFT,
  PART,
  REFERENCE,
  SHARED,
  WIDE,
} from '../../shared/values/tape.js'
import { unpack } from '../../shared/values/unpack.js'
import { Dice, Drawer } from './draw.js'

const SEEDS = Number(process.env.CODEC_SEEDS ?? 300) * 8
const LIMITS = { ...UNLIMITED, maxDepth: 8, maxNodes: 400, maxMessageBytes: 4000 }
const op = (type, operand = 0) => type | (operand << OPERAND_SHIFT)
const forged = (ops, { strings = [], shapes = [], parts = [] } = {}) =>
  [parts, 0, [], [[Uint16Array.from(ops), new Int32Array(0), new Float64Array(0), '', strings, shapes]]] as never

function soundValue(drawer) {
  const value = [...drawer.dice.times(5, () => drawer.anything()), ...new Array(LARGE_NODES).fill(1)]
  if (drawer.dice.oneIn(2)) return packMessage(value)
  const writer = new TapeWriter()
  writer.openArray(2)
  for (const part of [value, value[0]]) writer.value(part)
  writer.closeArray()
  return packMessage(writer.finish())
}

function damage(packed, drawer) {
  const { dice } = drawer
  const tape = dice.pick(packed[3])
  const ops = tape[0]
  if (!ArrayBuffer.isView(ops)) return
  const at = dice.below(Math.min(ops.length, 24))
  const junk = () =>
    dice.pick([undefined, null, 7, 'text', [], {}, { length: 1e9 }, new Array(1e9), [['__proto__']], ops])
  dice.pick([
    () => (ops[at] ^= 1 << dice.below(16)),
    () => (ops[at] ^= SHARED),
    () => (ops[at] = op(dice.below(16), dice.pick([0, 1, 2, at, -1, WIDE]))),
    () => (ops[at] = op(dice.pick([INTEGER, REFERENCE]), dice.below(at))),
    () => ([ops[at], ops[at + 1]] = [ops[at + 1], ops[at]]),
    () => (tape[0] = dice.oneIn(2) ? ops.slice(0, at) : ops.subarray(1)),
    () => (tape[dice.below(6)] = junk()),
    () => (tape[4 + dice.below(2)][dice.below(2)] = junk()),
    () => tape[5][0]?.fill(dice.pick(['__proto__', 'same', 7]), 0, 4),
    () => (packed[dice.pick([0, 3])] = junk()),
    () => (tape[0] = Uint32Array.from(ops).fill(op(dice.below(12), -1), at, at + 1)),
    () => (tape[1] = Int32Array.of(dice.pick([-1, 2, 2 ** 30]))),
    () => packed[3].push(tape),
    () => packed[2].push(packed[0]),
  ])()
}

test('a damaged tape is refused, or gives a value within the limits', { timeout: 120_000 }, () => {
  const counts = { refused: 0, admitted: 0 }
  for (let seed = 1; seed <= SEEDS; seed++) {
    const drawer = new Drawer(new Dice(seed))
    let packed: Packed
    try {
      packed = structuredClone(soundValue(drawer))
      do damage(packed, drawer)
      while (drawer.dice.oneIn(3))
    } catch {
      // It drew a value that can't cross, or damaged what was no longer there.
      if (!packed) continue
    }
    const attempt = (work) => {
      try {
        return { value: work() }
      } catch (error) {
        expect(error, `seed ${seed}`).toBeInstanceOf(BusError)
        expect(['UNSENDABLE', 'TOO_LARGE'], `seed ${seed}`).toContain(error.code)
      }
    }
    // Tracing reads a value before it is audited.
    attempt(() => unpack(structuredClone(packed)))
    const audited = attempt(() => audit(packed, LIMITS, 'params'))
    const read = audited && attempt(() => unpack(audited.value))
    counts[read ? 'admitted' : 'refused']++
    if (read) expect(sizeOf(pack(read.value, LIMITS)), `seed ${seed}`).toBeLessThanOrEqual(sizeOf(audited.value))
  }
  expect(Object.keys(Object.prototype)).toEqual([])
  expect(counts.admitted).toBeGreaterThan(SEEDS / 20)
  expect(counts.refused).toBeGreaterThan(SEEDS / 2)
})

test.each([
  ['lists that each claim the rest of the tape', forged(new Array(300).fill(op(ARRAY, 299))), 'UNSENDABLE'],
  ['text that no op uses', forged([op(INTEGER)], { strings: ['x'.repeat(1e4)] }), 'UNSENDABLE'],
  ['keys that no op uses', forged([op(INTEGER)], { shapes: [['x'.repeat(1e4)]] }), 'UNSENDABLE'],
  ['a reference to what comes later', forged([op(ARRAY, 2), op(REFERENCE, 2), op(ARRAY) | SHARED]), 'UNSENDABLE'],
  ['too many values', forged([op(ARRAY, 500), ...new Array(500).fill(op(INTEGER))]), 'TOO_LARGE'],
  ['too deep a value', forged([...new Array(300).fill(op(ARRAY, 1)), op(INTEGER)]), 'TOO_LARGE'],
  ['too deep a part', forged([...new Array(6).fill(op(ARRAY, 1)), op(PART)], { parts: [[[[]]]] }), 'TOO_LARGE'],
  ['too much text', forged([op(LONG_STRING)], { strings: ['x'.repeat(5000)] }), 'TOO_LARGE'],
  [
    'a long key on many objects',
    forged([op(ARRAY, 50), ...new Array(50).fill([op(OBJECT), op(INTEGER)]).flat()], { shapes: [['k'.repeat(100)]] }),
    'TOO_LARGE',
  ],
  [
    'references that multiply',
    forged([
      op(ARRAY, 31),
      op(ARRAY, 30) | SHARED,
      ...new Array(30).fill(op(INTEGER)),
      ...new Array(30).fill(op(REFERENCE, 1)),
    ]),
    'TOO_LARGE',
  ],
])('a page cannot send %s', (_name, packed, code) => {
  expect(() => audit(packed, LIMITS, 'params')).toThrow(expect.objectContaining({ code }))
})
