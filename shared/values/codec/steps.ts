import { isPlain } from '../../base/collections.js'
import { GIVE_UP } from '../tape.js'
import type { Sink } from './sink.js'

// The parts from which a schema is compiled. They are closures and not generated code, so a page needs no `eval`.

/** One pass of a compiled schema over a value. */
export interface Pass {
  readonly out: Sink
  /** What the schema's library needs for the parts that are left to it. */
  readonly context: unknown
  /** By `unshared` step: the objects that it has met. */
  readonly met: Set<unknown>[]
  depth: number
}

/**
 * Checks a value and writes what the schema makes of it. False means that the schema is sure to refuse it, and leaves
 * the sink in any state. A step that can't tell throws `GIVE_UP`.
 */
export type Step = (value: unknown, pass: Pass) => boolean

export const OMITTED: unique symbol = Symbol('omitted')
export const REFUSED_FIELD: unique symbol = Symbol('refused')

export interface Field {
  readonly key: string
  readonly step: Step
  /** For a field that is missing or undefined: its value in the output, `OMITTED` or `REFUSED_FIELD`. */
  readonly fill: (isPresent: boolean, pass: Pass) => unknown
}

export interface Range {
  readonly min: number
  readonly max: number
}

/** Recursion beyond this is left to the library, so that it alone decides where the stack ends. */
const MAX_RECURSION = 400

export const giveUp: Step = () => {
  throw GIVE_UP
}

export const refuse: Step = () => false

export const anything: Step = (value, { out }) => {
  out.value(value)
  return true
}

export const boolean: Step = (value, pass) => typeof value === 'boolean' && anything(value, pass)

export const date: Step = (value, pass) =>
  value instanceof Date && !Number.isNaN(value.getTime()) && anything(value, pass)

export function oneOf(values: ReadonlySet<unknown>): Step {
  return (value, pass) => values.has(value) && anything(value, pass)
}

/** Here and below, `otherwise` takes a value of the right type that isn't plainly valid. */
export function string({ min, max }: Range, otherwise: Step): Step {
  return (value, pass) => {
    if (typeof value !== 'string') return false
    if (value.length < min || value.length > max) return otherwise(value, pass)
    pass.out.string(value)
    return true
  }
}

export function number({ min, max }: Range, isInteger: boolean, otherwise: Step): Step {
  return (value, pass) => {
    if (typeof value !== 'number') return false
    if (!(value >= min && value <= max) || (isInteger && !Number.isInteger(value))) return otherwise(value, pass)
    pass.out.number(value)
    return true
  }
}

export function optional(inner: Step, ifUndefined: Step): Step {
  return (value, pass) => (value === undefined ? ifUndefined(value, pass) : inner(value, pass))
}

export function nullable(inner: Step): Step {
  return (value, pass) => (value === null ? anything(value, pass) : inner(value, pass))
}

export function frozen(inner: Step): Step {
  return (value, pass) => {
    if (!inner(value, pass)) return false
    pass.out.freeze()
    return true
  }
}

/** An array, or with `first` a tuple. */
export function list(first: readonly Step[], rest: Step, { min, max }: Range, otherwise: Step): Step {
  return (value, pass) => {
    if (!Array.isArray(value)) return false
    const { length } = value
    if (length < min || length > max) return otherwise(value, pass)
    const { out } = pass
    const items = out.openArray(length)
    for (let index = 0; index < length; index++) {
      const step = index < first.length ? (first[index] as Step) : rest
      if (!step(value[index], pass)) return false
      out.item(items, index)
    }
    out.closeArray(items)
    return true
  }
}

/** Writes the fields that aren't declared. Gives nothing if one is refused. */
export function writeExtra(
  input: Record<string, unknown>,
  declared: ReadonlySet<string>,
  extra: Step,
  fields: unknown,
  pass: Pass,
): unknown {
  let written = fields
  for (const key in input) {
    if (declared.has(key)) continue
    if (key === '__proto__') throw GIVE_UP
    if (extra === refuse || !extra(input[key], pass)) return undefined
    written = pass.out.field(written, key)
  }
  return written
}

/** `extra` takes the fields that aren't declared. Without it they are dropped. */
export type ObjectStep = (fields: readonly Field[], extra: Step | undefined) => Step

let objectStep: ObjectStep = objectClosure

export const object: ObjectStep = (fields, extra) => objectStep(fields, extra)

/** Lets a process that may generate code put a faster step in the closure's place. */
export function useObjectStep(step: ObjectStep = objectClosure): void {
  objectStep = step
}

function objectClosure(fields: readonly Field[], extra: Step | undefined): Step {
  const declared = new Set(fields.map(({ key }) => key))
  return (value, pass) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return false
    const input = value as Record<string, unknown>
    const { out } = pass
    const { position } = out
    let written = out.openObject()
    for (let index = 0; index < fields.length; index++) {
      const { key, step, fill } = fields[index] as Field
      const field = input[key]
      if (field === undefined) {
        const filled = fill(key in input, pass)
        if (filled === OMITTED) continue
        if (filled === REFUSED_FIELD) return false
        out.value(filled)
      } else if (!step(field, pass)) return false
      written = out.field(written, key)
    }
    if (extra) written = writeExtra(input, declared, extra, written, pass)
    if (!written) return false
    out.closeObject(written, position)
    return true
  }
}

function hasOnlyOrdinaryKeys(value: object): boolean {
  if (Object.hasOwn(value, '__proto__') || Object.hasOwn(value, 'constructor')) return false
  return Object.getOwnPropertySymbols(value).length === 0
}

/** `keepsKey` says whether a key passes unchanged. Without it, all do. */
export function record(
  keepsKey: ((key: string, pass: Pass) => boolean) | undefined,
  item: Step,
  otherwise: Step,
): Step {
  return (value, pass) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return false
    if (!isPlain(value) || !hasOnlyOrdinaryKeys(value)) return otherwise(value, pass)
    const keys = Object.keys(value)
    if (keepsKey && !keys.every((key) => keepsKey(key, pass))) return otherwise(value, pass)
    const { out } = pass
    const { position } = out
    let written = out.openObject()
    for (const key of keys) {
      if (!item(value[key], pass)) return false
      written = out.field(written, key)
    }
    out.closeObject(written, position)
    return true
  }
}

/** The first option that fits. */
export function union(options: readonly Step[]): Step {
  return (value, pass) => {
    const { out } = pass
    const { position } = out
    for (const option of options) {
      if (option(value, pass)) return true
      if (out.position !== position) out.rewind(position)
    }
    return false
  }
}

/** The option that the field `key` names. */
export function taggedUnion(key: string, options: ReadonlyMap<unknown, Step>, otherwise: Step): Step {
  return (value, pass) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return false
    return (options.get((value as Record<string, unknown>)[key]) ?? otherwise)(value, pass)
  }
}

/** Gives up at an object that it meets twice. `index` is its own place in `Pass.met`. */
export function unshared(index: number, inner: Step): Step {
  return (value, pass) => {
    if (typeof value !== 'object' || value === null) return inner(value, pass)
    const met = pass.met[index] as Set<unknown>
    const { size } = met
    if (met.add(value).size === size || ++pass.depth > MAX_RECURSION) throw GIVE_UP
    const fits = inner(value, pass)
    pass.depth--
    return fits
  }
}
