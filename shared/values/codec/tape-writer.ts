import { BULK_BYTES, NODE_BYTES } from '../flat.js'
import {
  ARRAY,
  CONSTANT,
  DATE,
  DOUBLE,
  GIVE_UP,
  INTEGER,
  LONG_STRING,
  LONG_STRING_LENGTH,
  OBJECT,
  OPERAND_SHIFT,
  PART,
  REFERENCE,
  SHARED,
  SHORT_STRING,
  type Tape,
  TYPE_MASK,
  WIDE,
} from '../tape.js'
import { measureTape, type TapeCost } from '../tape-cost.js'
import { Shape } from './shape.js'
import type { Sink } from './sink.js'

/** A value that is on a tape, and is yet to be held to the limits. `packMessage` takes it in the value's place. */
export class Draft {
  constructor(
    readonly tape: Tape,
    readonly cost: TapeCost,
    /** What the tape doesn't hold. They are still their owner's. */
    readonly parts: unknown[],
  ) {}
}

const FIRST_LENGTH = 1024
/** So that the place of any shape fits in an op. */
const MAX_OPS = 2 ** 26
const MAX_SPARE_BYTES = 2 * 1024 * 1024
/** The last writer's buffers. Fresh memory costs more than filling it does. */
let spare: [ops: Int32Array, integers: Int32Array, doubles: Float64Array] | undefined

function doubled<List extends Int32Array | Float64Array>(list: List): List {
  if (list.length >= MAX_OPS) throw GIVE_UP
  const longer = new (list.constructor as new (length: number) => List)(list.length * 2)
  longer.set(list)
  return longer
}

export class TapeWriter implements Sink<Shape, undefined> {
  position = 0
  private ops: Int32Array
  private integers: Int32Array
  private doubles: Float64Array
  private integerCount = 0
  private doubleCount = 0
  private readonly shortStrings: string[] = []
  private readonly longStrings: string[] = []
  private readonly shapes: Shape[] = []
  private readonly parts: unknown[] = []
  private readonly noKeys = new Shape(undefined, '')
  // The cost so far. A reference or a rewind spoils the count, and then the finished tape is measured.
  private isCounted = true
  private characters = 0
  private openDepth = 0
  private depth = 0
  private partDepth = 0

  constructor() {
    this.ops = spare?.[0] ?? new Int32Array(FIRST_LENGTH)
    this.integers = spare?.[1] ?? new Int32Array(FIRST_LENGTH)
    this.doubles = spare?.[2] ?? new Float64Array(FIRST_LENGTH)
    spare = undefined
  }

  /** The writer is of no use afterwards. */
  finish(): Draft {
    const { ops, integers, doubles, shapes } = this
    if (ops.byteLength + integers.byteLength + doubles.byteLength <= MAX_SPARE_BYTES) spare = [ops, integers, doubles]
    const tape: Tape = [
      new (shapes.length > WIDE ? Uint32Array : Uint16Array)(ops.subarray(0, this.position)),
      integers.slice(0, this.integerCount),
      doubles.slice(0, this.doubleCount),
      this.shortStrings.join(''),
      this.longStrings,
      shapes.map((shape) => shape.keys()),
    ]
    return new Draft(tape, this.isCounted ? this.cost() : measureTape(tape), this.parts)
  }

  rewind(position: number): void {
    this.isCounted = false
    while (this.position > position) {
      const op = this.ops[--this.position] as number
      const type = op & TYPE_MASK
      if (type === SHORT_STRING) this.shortStrings.pop()
      else if (type === LONG_STRING) this.longStrings.pop()
      else if (type === DOUBLE) this.doubleCount--
      else if (type === PART) this.parts.pop()
      else if (type !== OBJECT && op >>> OPERAND_SHIFT === WIDE) this.integerCount--
    }
    while ((this.shapes.at(-1)?.usedAt ?? -1) >= position) (this.shapes.pop() as Shape).index = -1
  }

  string(value: string): void {
    const { length } = value
    if (length < LONG_STRING_LENGTH) {
      this.shortStrings.push(value)
      this.op(SHORT_STRING | (length << OPERAND_SHIFT))
    } else if (length < BULK_BYTES) {
      this.longStrings.push(value)
      this.op(LONG_STRING)
      // As a part, it can leave in chunks.
    } else return this.part(value)
    this.characters += length
  }

  number(value: number): void {
    if ((value | 0) === value && (value !== 0 || 1 / value > 0)) this.opWith(INTEGER, value | 0)
    else this.double(DOUBLE, value)
  }

  date(time: number): void {
    if (this.openDepth >= this.depth) this.depth = this.openDepth + 1
    this.double(DATE, time)
  }

  value(value: unknown): void {
    if (typeof value === 'string') this.string(value)
    else if (typeof value === 'number') this.number(value)
    else if (typeof value === 'boolean') this.op(value ? CONSTANT | (1 << OPERAND_SHIFT) : CONSTANT)
    else if (value === null) this.op(CONSTANT | (2 << OPERAND_SHIFT))
    else if (value === undefined) this.op(CONSTANT | (3 << OPERAND_SHIFT))
    else this.part(value)
  }

  part(value: unknown): void {
    if (this.openDepth > this.partDepth) this.partDepth = this.openDepth
    this.parts.push(value)
    this.op(PART)
  }

  /** The object whose op is at `position`, once more. */
  reference(position: number): void {
    this.isCounted = false
    this.ops[position] = (this.ops[position] as number) | SHARED
    this.opWith(REFERENCE, position)
  }

  openObject(): Shape {
    if (++this.openDepth > this.depth) this.depth = this.openDepth
    this.op(OBJECT)
    return this.noKeys
  }

  field(shape: Shape, key: string): Shape {
    return shape.with(key)
  }

  closeObject(shape: Shape, position: number): void {
    if (shape.index < 0) {
      shape.index = this.shapes.push(shape) - 1
      shape.usedAt = position
    }
    this.ops[position] = (this.ops[position] as number) | (shape.index << OPERAND_SHIFT)
    this.characters += shape.length
    this.openDepth--
  }

  /** `closeArray` ends a set or a map too. */
  openArray(length: number, type: number = ARRAY): undefined {
    if (length >= MAX_OPS) throw GIVE_UP
    if (++this.openDepth > this.depth) this.depth = this.openDepth
    this.opWith(type, length)
  }

  item(): void {}

  closeArray(): void {
    this.openDepth--
  }

  freeze(): void {}

  private op(op: number): void {
    if (this.position === this.ops.length) this.ops = doubled(this.ops)
    this.ops[this.position++] = op
  }

  private opWith(type: number, operand: number): void {
    if (operand >= 0 && operand < WIDE) return this.op(type | (operand << OPERAND_SHIFT))
    if (this.integerCount === this.integers.length) this.integers = doubled(this.integers)
    this.integers[this.integerCount++] = operand
    this.op(type | (WIDE << OPERAND_SHIFT))
  }

  private double(type: number, value: number): void {
    if (this.doubleCount === this.doubles.length) this.doubles = doubled(this.doubles)
    this.doubles[this.doubleCount++] = value
    this.op(type)
  }

  private cost(): TapeCost {
    const { depth, partDepth } = this
    const parts = this.parts.length
    const nodes = this.position - parts
    const bytes = nodes * NODE_BYTES + this.characters
    return { nodes, bytes, distinctBytes: bytes, depth, partDepth, parts, repeatsParts: false, hasCycle: false }
  }
}
