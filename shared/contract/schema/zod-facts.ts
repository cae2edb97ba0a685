import { isObject } from '../../base/collections.js'
import type { Range } from '../../values/codec/steps.js'
import { isZod, partsOf, type ZodSchema } from './zod.js'

// What the compiler needs to know about a zod schema.

type CheckDefinition = Record<string, unknown>

/** A format such as `z.int()` is its own first check. */
export function checksOf({ _zod: { def } }: ZodSchema): CheckDefinition[] {
  const added = (def.checks ?? []).map(({ _zod }): CheckDefinition => _zod.def)
  return def.check === undefined ? added : [def, ...added]
}

/** The lengths that pass, if length is all that is checked. */
export function lengthRangeOf(schema: ZodSchema): Range | undefined {
  let [min, max] = [0, Infinity]
  for (const { check, minimum, maximum, length } of checksOf(schema)) {
    if (check !== 'min_length' && check !== 'max_length' && check !== 'length_equals') return undefined
    min = Math.max(min, (minimum ?? length ?? 0) as number)
    max = Math.min(max, (maximum ?? length ?? Infinity) as number)
  }
  return Number.isNaN(min) || Number.isNaN(max) ? undefined : { min, max }
}

/** A little inside a bound that is itself refused. What lies in between is left to zod. */
function marginOf(bound: number): number {
  return Math.max(Math.abs(bound) * 2 * Number.EPSILON, Number.MIN_VALUE)
}

/** Numbers that are sure to pass, if bounds and being an integer are all that is checked. */
export function numberRangeOf(schema: ZodSchema): (Range & { isInteger: boolean }) | undefined {
  let [min, max, isInteger] = [-Number.MAX_VALUE, Number.MAX_VALUE, false]
  for (const { check, value, inclusive, format } of checksOf(schema)) {
    if (check === 'number_format' && format === 'safeint') {
      ;[min, max, isInteger] = [Math.max(min, Number.MIN_SAFE_INTEGER), Math.min(max, Number.MAX_SAFE_INTEGER), true]
    } else if (typeof value !== 'number') return undefined
    else if (check === 'greater_than') min = Math.max(min, inclusive ? value : value + marginOf(value))
    else if (check === 'less_than') max = Math.min(max, inclusive ? value : value - marginOf(value))
    else return undefined
  }
  return { min, max, isInteger }
}

const PLAIN_TYPES = new Set(
  'string number boolean bigint date enum literal null undefined void any unknown never object array tuple record map set'.split(
    ' ',
  ),
)
const MAX_WRAPPERS = 16

/** Whether it always does the same with undefined, runs no author's code for it, and turns nothing else into it. */
export function treatsUndefinedPlainly(schema: ZodSchema, depth = 0): boolean {
  const { def, innerType } = schema._zod
  const isAuthors = ({ check }: CheckDefinition): boolean => check === 'custom' || check === 'overwrite'
  if (def.coerce || depth > MAX_WRAPPERS || checksOf(schema).some(isAuthors)) return false
  const isWrapper = ['optional', 'nullable', 'readonly', 'lazy', 'union'].includes(def.type)
  if (!isWrapper) return PLAIN_TYPES.has(def.type)
  const inner = def.options ?? [def.innerType ?? (innerType as ZodSchema)]
  return inner.every((each) => treatsUndefinedPlainly(each, depth + 1))
}

const recursive = new WeakMap<object, boolean>()

/** Whether it holds a schema that contains itself, or a lazy one, which zod may take for such. It must have an end. */
export function isRecursive(node: object): boolean {
  const known = recursive.get(node)
  if (known !== undefined) return known
  // What meets it again while it is being searched is part of a cycle.
  recursive.set(node, true)
  const isLazy = isZod(node) && node._zod.def.type === 'lazy'
  const answer = isLazy || partsOf(node).some((part) => isObject(part) && isRecursive(part))
  recursive.set(node, answer)
  return answer
}

/** Whether its output is always a new object literal with ordinary keys. */
export function makesPlainObject(schema: ZodSchema): boolean {
  const { type, shape = {}, catchall } = schema._zod.def
  return type === 'object' && !catchall && checksOf(schema).length === 0 && hasOrdinaryKeys(shape)
}

export function hasOrdinaryKeys(shape: object): boolean {
  return !Object.hasOwn(shape, '__proto__') && Object.getOwnPropertySymbols(shape).length === 0
}
