import { entryOf } from '../../base/collections.js'
import { CompiledSchema } from '../../values/codec/compiled-schema.js'
import * as steps from '../../values/codec/steps.js'
import { type Field, OMITTED, type Pass, REFUSED_FIELD, type Step } from '../../values/codec/steps.js'
import { anywhereIn, type Definition, type ParseContext, type Payload, type ZodSchema } from './zod.js'
import { holdsCallback } from './zod-copy.js'
import {
  checksOf,
  hasOrdinaryKeys,
  isRecursive,
  lengthRangeOf,
  numberRangeOf,
  treatsUndefinedPlainly,
} from './zod-facts.js'

// Compiles a zod schema to the codec's steps. A step covers only what every version of zod 4 agrees on. zod itself runs
// each part that holds an author's code or a rarer type, and decides what a missing or undefined field becomes.

const CONTAINERS = ['object', 'array', 'tuple', 'record']
const isEndless = anywhereIn(() => false, true)

/** Whether the schema can take a value of any size, and so is worth compiling once a large one comes. */
export const holdsList = anywhereIn(({ _zod: { def } }) => {
  return def.type === 'array' || def.type === 'record' || def.type === 'lazy' || Boolean(def.rest)
})

function runOn(schema: ZodSchema, value: unknown, { context }: Pass): Payload {
  return schema._zod.run({ value, issues: [] }, context as ParseContext) as Payload
}

class Compiler {
  /** Under a recursive schema, zod keeps shared references and cycles. These containers give up when they meet one. */
  readonly unshared = new Set<ZodSchema>()
  /** The parts that zod always runs. */
  readonly delegated = new Set<ZodSchema>()
  private readonly compiled = new Map<ZodSchema, Step>()

  /** `copyOf` gives the private copy of a part, whose callbacks are recorded. */
  constructor(private readonly copyOf: (schema: ZodSchema) => ZodSchema) {}

  readonly compile = (schema: ZodSchema): Step => {
    const known = this.compiled.get(schema)
    if (known) return known
    let step: Step | undefined
    // Where the schema contains itself, it is met again before its step exists.
    this.compiled.set(schema, (value, pass) => (step as Step)(value, pass))
    step = this.stepOf(schema)
    if (!step) {
      this.delegated.add(schema)
      step = this.delegate(schema)
    } else if (CONTAINERS.includes(schema._zod.def.type) && isRecursive(schema)) {
      step = steps.unshared(this.unshared.add(schema).size - 1, step)
    }
    this.compiled.set(schema, step)
    return step
  }

  private delegate(schema: ZodSchema): Step {
    const copy = this.copyOf(schema)
    return (value, pass) => {
      const result = runOn(copy, value, pass)
      return result.issues.length === 0 && steps.anything(result.value, pass)
    }
  }

  /** For an unusual value. zod wouldn't see what a recursive part shares with the compiled rest. */
  private fallback(schema: ZodSchema): Step {
    return isRecursive(schema) ? steps.giveUp : this.delegate(schema)
  }

  private stepOf(schema: ZodSchema): Step | undefined {
    const { def, values, innerType } = schema._zod
    if (def.coerce) return undefined
    if (def.type === 'string' || def.type === 'number' || def.type === 'array') return this.checkedStepOf(schema)
    if (checksOf(schema).length > 0) return undefined
    const inner = def.innerType as ZodSchema
    switch (def.type) {
      case 'boolean':
        return steps.boolean
      case 'date':
        return steps.date
      case 'any':
      case 'unknown':
        return steps.anything
      case 'never':
        return steps.refuse
      case 'enum':
      case 'literal':
      case 'null':
        return values && steps.oneOf(values)
      case 'nullable':
        return steps.nullable(this.compile(inner))
      case 'optional':
      case 'prefault':
        return steps.optional(this.compile(inner), this.delegate(schema))
      case 'default':
      case 'nonoptional':
        // These two also act where the inner schema turns something else into undefined.
        return treatsUndefinedPlainly(inner) ? steps.optional(this.compile(inner), this.delegate(schema)) : undefined
      case 'readonly':
        return CONTAINERS.includes(inner._zod.def.type) && checksOf(inner).length === 0
          ? steps.frozen(this.compile(inner))
          : undefined
      case 'lazy':
        return this.compile(innerType as ZodSchema)
      case 'object':
        return this.objectOf(schema)
      case 'tuple':
        return this.tupleOf(schema)
      case 'record':
        return this.recordOf(schema)
      case 'union':
        return this.unionOf(schema)
      default:
        return undefined
    }
  }

  private checkedStepOf(schema: ZodSchema): Step | undefined {
    const { type, element } = schema._zod.def
    if (type === 'number') {
      const range = numberRangeOf(schema)
      return range && steps.number(range, range.isInteger, this.delegate(schema))
    }
    const range = lengthRangeOf(schema)
    if (!range) return undefined
    if (type === 'array') return steps.list([], this.compile(element as ZodSchema), range, this.fallback(schema))
    // zod may count code points, each of which is one or two units.
    return steps.string({ min: Math.max(0, range.min * 2 - 1), max: range.max }, this.delegate(schema))
  }

  private objectOf(schema: ZodSchema): Step | undefined {
    const { shape = {}, catchall } = schema._zod.def
    if (!hasOrdinaryKeys(shape)) return undefined
    const fields = Object.entries(shape).map(
      ([key, field]): Field => ({ key, step: this.compile(field), fill: this.fillOf(schema, key, field) }),
    )
    return steps.object(fields, catchall && this.compile(catchall))
  }

  /** Asks zod, by parsing an object that has this field alone. */
  private fillOf(owner: ZodSchema, key: string, field: ZodSchema): Field['fill'] {
    let alone: ZodSchema | undefined
    const ask: Field['fill'] = (isPresent, pass) => {
      alone ??= new owner._zod.constr({ type: 'object', shape: { [key]: this.copyOf(field) } })
      // With no prototype, so that a field such as `toString` is truly missing.
      const input = key in Object.prototype ? Object.create(null) : {}
      if (isPresent) input[key] = undefined
      const { value, issues } = runOn(alone, input, pass)
      if (issues.length > 0) return REFUSED_FIELD
      return Object.hasOwn(value as object, key) ? (value as Record<string, unknown>)[key] : OMITTED
    }
    if (!treatsUndefinedPlainly(field)) return ask
    let answers: [ifMissing: unknown, ifPresent: unknown] | undefined
    return (isPresent, pass) => {
      answers ??= [ask(false, pass), ask(true, pass)]
      return answers[isPresent ? 1 : 0]
    }
  }

  private tupleOf(schema: ZodSchema): Step {
    const { items = [], rest } = schema._zod.def
    const range = { min: items.length, max: rest ? Infinity : items.length }
    return steps.list(items.map(this.compile), rest ? this.compile(rest) : steps.refuse, range, this.fallback(schema))
  }

  private recordOf(schema: ZodSchema): Step | undefined {
    const { keyType, valueType, partial } = schema._zod.def as Required<Definition>
    const { def, values } = keyType._zod
    const needsEveryKey = values !== undefined && !partial
    if (needsEveryKey || holdsCallback(keyType) || (def.type !== 'string' && def.type !== 'enum')) return undefined
    const keepsKey = (key: string, pass: Pass): boolean => {
      const { value, issues } = runOn(keyType, key, pass)
      return issues.length === 0 && value === key
    }
    const takesAnyKey = def.type === 'string' && checksOf(keyType).length === 0
    return steps.record(takesAnyKey ? undefined : keepsKey, this.compile(valueType), this.fallback(schema))
  }

  private unionOf(schema: ZodSchema): Step | undefined {
    const { options = [], discriminator, inclusive } = schema._zod.def
    if (typeof discriminator !== 'string') {
      // zod goes on through an option that has failed, and runs its callbacks, where a step stops.
      return inclusive === false || holdsCallback(schema) ? undefined : steps.union(options.map(this.compile))
    }
    const byTag = new Map<unknown, ZodSchema[]>()
    for (const option of options) {
      const tags = option._zod.propValues?.[discriminator]
      if (!tags?.size) return undefined
      for (const tag of tags) entryOf(byTag, tag, (): ZodSchema[] => []).push(option)
    }
    byTag.delete(undefined)
    if ([...byTag.values()].some(({ length }) => length > 1)) return undefined
    const compiled = new Map([...byTag].map(([tag, [option]]) => [tag, this.compile(option as ZodSchema)]))
    return steps.taggedUnion(discriminator, compiled, this.fallback(schema))
  }
}

/** Gives nothing where zod would have to do all the work anyway. */
export function compileZod(schema: ZodSchema, copyOf: (part: ZodSchema) => ZodSchema): CompiledSchema | undefined {
  if (isEndless(schema)) return undefined
  const compiler = new Compiler(copyOf)
  const root = compiler.compile(schema)
  const { delegated, unshared } = compiler
  // A recursion that passes through both zod and the steps could share an object between them unseen.
  const leadsBack = anywhereIn((part) => unshared.has(part))
  if (delegated.has(schema) || (unshared.size > 0 && [...delegated].some(leadsBack))) return undefined
  return new CompiledSchema(root, unshared.size)
}
