import { NODE_BYTES } from './flat.js'
import {
  ARRAY,
  CONSTANT,
  CONSTANTS,
  checkSound,
  DATE,
  DOUBLE,
  INTEGER,
  LONG_STRING,
  MAP,
  OBJECT,
  OPERAND_SHIFT,
  PART,
  REFERENCE,
  SET,
  SHARED,
  SHORT_STRING,
  type Tape,
  TYPE_MASK,
  WIDE,
} from './tape.js'

/** What a tape's value counts for against the limits, without its parts. What is shared counts at each reference. */
export interface TapeCost {
  readonly nodes: number
  readonly bytes: number
  /** The bytes with what is shared counted once. */
  readonly distinctBytes: number
  /** The longest chain of objects, and the longest above a part. */
  readonly depth: number
  readonly partDepth: number
  readonly parts: number
  /** A part is inside something shared, so it counts more than once. */
  readonly repeatsParts: boolean
  readonly hasCycle: boolean
}

/** Nodes, characters and parts. */
type Weight = [number, number, number]

const OPEN: Weight = [0, 0, 0]

/** Walks a tape once, with no recursion, and checks that it describes exactly one value. */
export function measureTape([ops, integers, doubles, shortText, longStrings, shapes]: Tape): TapeCost {
  const keyLengths = new Float64Array(shapes.length).fill(-1)
  /** For each open container: the values that its parent still lacks. */
  const outer: number[] = []
  /** The shared objects by their op, and those of them that are open, each with the totals at its start. */
  const weights = new Map<number, Weight>()
  const openShared: { at: number; depth: number; start: Weight }[] = []
  let lacking = 1
  let hasCycle = false
  let [integerCount, doubleCount, shortLength, stringCount, shapeCount] = [0, 0, 0, 0, 0]
  let [parts, characters, depth, partDepth] = [0, 0, 0, 0]
  let [repeatedNodes, repeatedCharacters, repeatedParts] = [0, 0, 0]

  for (let at = 0; at < ops.length; at++) {
    const op = ops[at] as number
    const type = op & TYPE_MASK
    let operand = op >>> OPERAND_SHIFT
    if (operand === WIDE && type !== OBJECT) {
      checkSound(type === INTEGER || type === REFERENCE || (type >= ARRAY && type <= MAP))
      operand = integers[integerCount++] as number
    }
    checkSound(lacking-- > 0)
    if (type === SHORT_STRING) {
      shortLength += operand
      characters += operand
    } else if (type === LONG_STRING) {
      const text = longStrings[stringCount++] as string
      checkSound(typeof text === 'string')
      characters += text.length
    } else if (type === DOUBLE) doubleCount++
    else if (type === CONSTANT) checkSound(operand < CONSTANTS.length)
    else if (type === PART) {
      parts++
      partDepth = Math.max(partDepth, outer.length)
    } else if (type === REFERENCE) {
      const weight = weights.get(operand) as Weight
      checkSound(weight !== undefined)
      hasCycle ||= weight === OPEN
      repeatedNodes += weight[0]
      repeatedCharacters += weight[1]
      repeatedParts += weight[2]
    } else if (type !== INTEGER) {
      checkSound(operand >= 0)
      if (op & SHARED) {
        // A cycle meets it while it is open, and adds nothing.
        weights.set(at, OPEN)
        const start: Weight = [at + 1 + repeatedNodes, characters + repeatedCharacters, parts + repeatedParts]
        openShared.push({ at, depth: outer.length, start })
      }
      depth = Math.max(depth, outer.push(lacking))
      if (type === OBJECT) {
        const keys = shapes[operand] as string[]
        if (!((keyLengths[operand] as number) >= 0)) {
          keyLengths[operand] = lengthOfKeys(keys, ops.length - at)
          shapeCount++
        }
        characters += keyLengths[operand] as number
        lacking = keys.length
      } else if (type === DATE) {
        doubleCount++
        lacking = 0
      } else {
        checkSound(type === ARRAY || type === SET || type === MAP)
        lacking = type === MAP ? operand * 2 : operand
      }
    }
    while (lacking === 0 && outer.length > 0) {
      lacking = outer.pop() as number
      if (openShared.length === 0 || openShared[openShared.length - 1]?.depth !== outer.length) continue
      const { at: first, start } = openShared.pop() as (typeof openShared)[number]
      const nodes = at + 1 + repeatedNodes - start[0]
      weights.set(first, [nodes, characters + repeatedCharacters - start[1], parts + repeatedParts - start[2]])
    }
  }
  checkSound(lacking === 0)
  // What no op uses would be held in memory without being counted.
  checkSound(integerCount === integers.length && doubleCount === doubles.length && shapeCount === shapes.length)
  checkSound(shortLength === shortText.length && stringCount === longStrings.length)
  const ownNodes = ops.length - parts
  const distinctBytes = ownNodes * NODE_BYTES + characters
  const bytes = distinctBytes + repeatedNodes * NODE_BYTES + repeatedCharacters
  return {
    nodes: ownNodes + repeatedNodes,
    bytes,
    distinctBytes,
    depth,
    partDepth,
    parts,
    repeatsParts: repeatedParts !== 0,
    hasCycle,
  }
}

function lengthOfKeys(keys: string[], opsLeft: number): number {
  checkSound(Array.isArray(keys) && keys.length < opsLeft)
  let length = 0
  for (const key of keys) {
    checkSound(typeof key === 'string')
    length += key.length
  }
  return length
}
