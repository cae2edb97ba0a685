import { setOwn } from '../base/collections.js'
import {
  ARRAY,
  CONSTANT,
  CONSTANTS,
  checkSound,
  checkTapes,
  DATE,
  DOUBLE,
  INTEGER,
  LONG_STRING,
  OBJECT,
  OPERAND_SHIFT,
  type Ops,
  PART,
  REFERENCE,
  SET,
  SHARED,
  SHORT_STRING,
  type Tape,
  TYPE_MASK,
  WIDE,
} from './tape.js'

type Fields = Record<string, unknown>

/** `JSON.parse` makes room for every field inside the object, where other ways put all but four in a second block. */
function blankOf(keys: string[]): Fields {
  return JSON.parse(`{${keys.map((key) => `${JSON.stringify(key)}:null`)}}`)
}

class TapeReader {
  private readonly ops: Ops
  private readonly integers: Int32Array
  private readonly doubles: Float64Array
  private readonly shortText: string
  private readonly longStrings: string[]
  private readonly shapes: string[][]
  private position = 0
  private nextDouble = 0
  private nextInteger = 0
  private nextCharacter = 0
  private nextString = 0
  private nextPart = 0
  /** The ops that no container has asked for yet. */
  private unclaimed: number
  /** By shape: `null` once one object has had it, and from the second on an object to clone. */
  private readonly blanks: (Fields | null | undefined)[]
  private readonly shared = new Map<number, unknown>()

  constructor(
    tape: Tape,
    private readonly parts: readonly unknown[],
  ) {
    this.ops = tape[0]
    this.integers = tape[1]
    this.doubles = tape[2]
    this.shortText = tape[3]
    this.longStrings = tape[4]
    this.shapes = tape[5]
    this.unclaimed = this.ops.length - 1
    this.blanks = new Array(this.shapes.length).fill(undefined)
  }

  /** Kept small, so that the engine inlines it into the loops below. */
  read(): unknown {
    const op = this.ops[this.position++] as number
    const type = op & TYPE_MASK
    if (type === SHORT_STRING) return this.readShortString(op)
    if (type === LONG_STRING) return this.longStrings[this.nextString++]
    if (type === INTEGER) return this.operandOf(op)
    if (type === CONSTANT) return CONSTANTS[op >>> OPERAND_SHIFT]
    if (type === DOUBLE) return this.doubles[this.nextDouble++]
    if (type === OBJECT) return this.readObject(op)
    if (type === ARRAY) return this.readArray(op)
    return op === DATE ? new Date(this.doubles[this.nextDouble++] as number) : this.readOther(op)
  }

  private operandOf(op: number): number {
    const operand = op >>> OPERAND_SHIFT
    return operand === WIDE ? (this.integers[this.nextInteger++] as number) : operand
  }

  private readShortString(op: number): string {
    const start = this.nextCharacter
    this.nextCharacter += op >>> OPERAND_SHIFT
    return this.shortText.substring(start, this.nextCharacter)
  }

  private readObject(op: number): Fields {
    const shape = op >>> OPERAND_SHIFT
    const keys = this.shapes[shape] as string[]
    const blank = this.blanks[shape]
    this.claim(keys.length)
    if (!blank) return this.readNewShape(op, keys)
    // Every key is an own field from the start, so that `__proto__` stays one.
    const object = { ...blank }
    if (op & SHARED) this.share(object)
    for (let index = 0; index < keys.length; index++) object[keys[index] as string] = this.read()
    return object
  }

  private readNewShape(op: number, keys: string[]): Fields {
    const shape = op >>> OPERAND_SHIFT
    checkSound(Array.isArray(keys) && keys.every((key) => typeof key === 'string'))
    this.blanks[shape] = this.blanks[shape] === null ? blankOf(keys) : null
    const object: Fields = {}
    if (op & SHARED) this.share(object)
    for (const key of keys) {
      if (key in Object.prototype) setOwn(object, key, this.read())
      else object[key] = this.read()
    }
    return object
  }

  private readArray(op: number): unknown[] {
    const length = this.operandOf(op)
    this.claim(length)
    const array = new Array(length)
    if (op & SHARED) this.share(array)
    for (let index = 0; index < length; index++) array[index] = this.read()
    return array
  }

  private readOther(op: number): unknown {
    const type = op & TYPE_MASK
    const operand = this.operandOf(op)
    if (type === PART) return this.parts[this.nextPart++]
    if (type === REFERENCE) return this.shared.get(operand)
    const object =
      type === DATE ? new Date(this.doubles[this.nextDouble++] as number) : type === SET ? new Set() : new Map()
    if (op & SHARED) this.share(object)
    if (type === DATE) return object
    this.claim(type === SET ? operand : operand * 2)
    for (let index = 0; index < operand; index++) {
      if (object instanceof Set) object.add(this.read())
      else (object as Map<unknown, unknown>).set(this.read(), this.read())
    }
    return object
  }

  /** Keeps the work in proportion to the tape's length, whatever is on it. */
  private claim(count: number): void {
    this.unclaimed -= count
    checkSound(count >= 0 && this.unclaimed >= 0)
  }

  /** Call it before reading the object's contents, which may lead back to it. */
  private share(object: unknown): void {
    this.shared.set(this.position - 1, object)
  }
}

/**
 * Builds the value that `tapes` describe, and leaves them as they are. Each tape but the last gives the parts of the
 * next.
 */
export function readTapes(tapes: readonly Tape[], parts: unknown): unknown {
  checkTapes(tapes)
  let value = parts
  for (const tape of tapes) value = new TapeReader(tape, value as unknown[]).read()
  return value
}
