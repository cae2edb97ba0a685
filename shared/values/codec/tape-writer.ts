import { BULK_BYTES } from '../flat.js'
import {
  ARRAY,
  CONSTANT,
  DATE,
  DOUBLE,
  GIVE_UP,
  INTEGER,
  OBJECT,
  OPERAND_LIMIT,
  OPERAND_SHIFT,
  PART,
  REFERENCE,
  SHARED,
  STRING,
  type Tape,
  TYPE_MASK,
} from '../tape.js'
import type { Sink } from './sink.js'

/** The keys that an object has had so far: a node in a tree of all the objects' keys. */
class Shape {
  /** Its place in the tape's shapes, and the op of the first object that had it. */
  index = -1
  usedAt = 0
  private last: Shape | undefined
  private others: Map<string, Shape> | undefined

  constructor(
    private readonly parent: Shape | undefined,
    private readonly key: string,
  ) {}

  with(key: string): Shape {
    const { last } = this
    return last !== undefined && last.key === key ? last : this.turnTo(key)
  }

  keys(): string[] {
    const keys: string[] = []
    for (let shape: Shape = this; shape.parent; shape = shape.parent) keys.push(shape.key)
    return keys.reverse()
  }

  private turnTo(key: string): Shape {
    if (this.last) this.others ??= new Map([[this.last.key, this.last]])
    let next = this.others?.get(key)
    if (!next) {
      next = new Shape(this, key)
      this.others?.set(key, next)
    }
    this.last = next
    return next
  }
}

const FIRST_LENGTH = 1024
const MAX_SPARE_BYTES = 1024 * 1024
/** The last writer's buffers. Fresh memory costs more than filling it does. */
let spare: [Int32Array, Float64Array] | undefined

export class TapeWriter implements Sink<Shape, undefined> {
  position = 0
  readonly parts: unknown[] = []
  private ops: Int32Array
  private doubles: Float64Array
  private doubleCount = 0
  private readonly strings: string[] = []
  private readonly shapes: Shape[] = []
  private readonly noKeys = new Shape(undefined, '')

  constructor() {
    this.ops = spare?.[0] ?? new Int32Array(FIRST_LENGTH)
    this.doubles = spare?.[1] ?? new Float64Array(FIRST_LENGTH)
    spare = undefined
  }

  /** The writer is of no use afterwards. */
  finish(): Tape {
    const { ops, doubles } = this
    if (ops.byteLength + doubles.byteLength <= MAX_SPARE_BYTES) spare = [ops, doubles]
    const shapes = this.shapes.map((shape) => shape.keys())
    return [ops.slice(0, this.position), doubles.slice(0, this.doubleCount), this.strings, shapes]
  }

  op(type: number, operand: number): void {
    if (this.position === this.ops.length) this.growOps()
    this.ops[this.position++] = type | (operand << OPERAND_SHIFT)
  }

  rewind(position: number): void {
    while (this.position > position) {
      const type = (this.ops[--this.position] as number) & TYPE_MASK
      if (type === STRING) this.strings.pop()
      else if (type === DOUBLE) this.doubleCount--
      else if (type === PART) this.parts.pop()
    }
    while ((this.shapes.at(-1)?.usedAt ?? -1) >= position) (this.shapes.pop() as Shape).index = -1
  }

  string(value: string): void {
    // As a part, it can leave in chunks.
    if (value.length >= BULK_BYTES) return this.part(value)
    this.strings.push(value)
    this.op(STRING, 0)
  }

  number(value: number): void {
    const fits = (value << OPERAND_SHIFT) >> OPERAND_SHIFT === value && (value !== 0 || 1 / value > 0)
    if (fits) this.op(INTEGER, value)
    else this.double(DOUBLE, value)
  }

  date(time: number): void {
    this.double(DATE, time)
  }

  value(value: unknown): void {
    if (typeof value === 'string') this.string(value)
    else if (typeof value === 'number') this.number(value)
    else if (typeof value === 'boolean') this.op(CONSTANT, value ? 1 : 0)
    else if (value === null) this.op(CONSTANT, 2)
    else if (value === undefined) this.op(CONSTANT, 3)
    else this.part(value)
  }

  part(value: unknown): void {
    this.parts.push(value)
    this.op(PART, 0)
  }

  /** The object whose op is at `position`, once more. */
  reference(position: number): void {
    this.ops[position] = (this.ops[position] as number) | SHARED
    this.op(REFERENCE, position)
  }

  openObject(): Shape {
    this.op(OBJECT, 0)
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
  }

  openArray(length: number): undefined {
    if (length >= OPERAND_LIMIT) throw GIVE_UP
    this.op(ARRAY, length)
  }

  item(): void {}

  closeArray(): void {}

  freeze(): void {}

  private double(type: number, value: number): void {
    if (this.doubleCount === this.doubles.length) {
      const longer = new Float64Array(this.doubleCount * 2)
      longer.set(this.doubles)
      this.doubles = longer
    }
    this.doubles[this.doubleCount++] = value
    this.op(type, 0)
  }

  private growOps(): void {
    if (this.position >= OPERAND_LIMIT) throw GIVE_UP
    const longer = new Int32Array(this.position * 2)
    longer.set(this.ops)
    this.ops = longer
  }
}
