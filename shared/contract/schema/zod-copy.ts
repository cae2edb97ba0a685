import { entryOf, setOwn } from '../../base/collections.js'
import { anywhereIn, type Definition, isZod, type Payload, partsOf, type ZodCheck, type ZodSchema } from './zod.js'
import { runCallback } from './zod-callbacks.js'
import { stoppingEarly } from './zod-containers.js'

// The bus parses with a private copy of a zod schema, whose callbacks run once and whose containers stop early. The
// author's own schema is left as it is, and so is every part with neither.

const CHILDREN = [
  'catchall',
  'element',
  'rest',
  'keyType',
  'valueType',
  'left',
  'right',
  'innerType',
  'in',
  'out',
] as const
const LISTS = ['items', 'options'] as const
const REPEATED = ['catchall', 'element', 'rest', 'keyType', 'valueType'] as const
const MAX_FINITE_DEPTH = 64

const isAuthors = ({ _zod: { def } }: ZodCheck): boolean => def.check === 'custom' || def.check === 'overwrite'

/** The field of the definition that holds the schema's own callback. `z.instanceof` has one of zod's. */
function callbackKeyOf({ _zod: { def, bag } }: ZodSchema): 'transform' | 'fn' | undefined {
  if (typeof def.transform === 'function') return 'transform'
  return def.type === 'custom' && typeof def.fn === 'function' && !bag.Class ? 'fn' : undefined
}

const hasCallback = (schema: ZodSchema): boolean =>
  callbackKeyOf(schema) !== undefined || schema._zod.def.checks?.some(isAuthors) === true

/** The schemas that run once for each item, and can fail there. */
function repeatedIn(def: Definition): (typeof REPEATED)[number][] {
  const cantPileUp = (key: string, { type }: Definition): boolean =>
    type === 'unknown' || type === 'any' || (type === 'never' && key === 'catchall')
  return REPEATED.filter((key) => isZod(def[key]) && !cantPileUp(key, def[key]._zod.def))
}

export const holdsCallback = anywhereIn(hasCallback)
const needsCopy = anywhereIn((schema) => hasCallback(schema) || repeatedIn(schema._zod.def).length > 0)
const holdsIntersection = anywhereIn(({ _zod }) => _zod.def.type === 'intersection')

const ends = new WeakMap<object, boolean>()

/** Whether a schema neither contains itself nor goes on for ever. */
function hasEnd(node: unknown, depth = 0): boolean {
  if (typeof node !== 'object' || node === null) return true
  if (depth > MAX_FINITE_DEPTH) return false
  return entryOf(ends, node, () => partsOf(node).every((part) => hasEnd(part, depth + 1)))
}

function recorded(check: ZodCheck): ZodCheck {
  if (!isAuthors(check)) return check
  const callback = (_value: unknown, payload: Payload): unknown => check._zod.check(payload)
  const value = (payload: Payload): unknown => runCallback(callback, payload, true)
  return Object.create(check, { _zod: { value: Object.create(check._zod, { check: { value } }) } })
}

class Copier {
  private readonly copies = new WeakMap<ZodSchema, ZodSchema>()

  constructor(private readonly root: ZodSchema) {}

  readonly copy = (schema: ZodSchema): ZodSchema =>
    isZod(schema) && needsCopy(schema) ? entryOf(this.copies, schema, () => this.rebuild(schema)) : schema

  private rebuild(schema: ZodSchema): ZodSchema {
    const { def, constr } = schema._zod
    const changes = this.changesOf(schema)
    const build = (): ZodSchema => {
      const descriptors = { ...Object.getOwnPropertyDescriptors(def), ...Object.getOwnPropertyDescriptors(changes) }
      const copy = new constr(Object.defineProperties({}, descriptors) as Definition)
      // An error map may look up the schema's metadata, which zod inherits from a parent.
      copy._zod.parent = schema
      return copy
    }
    const repeated = this.mayForgiveKeys(def) ? [] : repeatedIn(def)
    if (repeated.length === 0) return build()
    return stoppingEarly((guard) => {
      for (const key of repeated) changes[key] = guard(changes[key] as ZodSchema)
      return build()
    })
  }

  /** An intersection forgives a record the keys that its other side knows, so their issues don't mean failure. */
  private mayForgiveKeys({ type, keyType }: Definition): boolean {
    if (type !== 'record' || !holdsIntersection(this.root)) return false
    const key = keyType?._zod.def
    return key?.type !== 'string' || Boolean(key.check ?? key.checks?.length)
  }

  private changesOf(schema: ZodSchema): Partial<Definition> {
    const { def } = schema._zod
    const changes: Partial<Definition> = {}
    for (const key of CHILDREN) if (def[key]) changes[key] = this.copy(def[key])
    for (const key of LISTS) if (Array.isArray(def[key])) changes[key] = def[key].map(this.copy)
    if (def.checks) changes.checks = def.checks.map(recorded)
    if (def.type === 'object') changes.shape = this.copyShape(def.shape ?? {})
    if (def.type === 'lazy') {
      changes.getter = (): ZodSchema => this.copy(schema._zod.innerType as ZodSchema)
      changes._cachedInner = undefined
    }
    const key = callbackKeyOf(schema)
    if (key === 'transform') {
      const transform = def.transform as (value: unknown, payload: Payload) => unknown
      changes.transform = (_value: unknown, payload: Payload): unknown => runCallback(transform, payload, false)
    } else if (key === 'fn') {
      const test = (value: unknown): unknown => (def.fn as (value: unknown) => unknown)(value)
      changes.fn = (value: unknown): unknown => runCallback(test, { value, issues: [] }, false)
    }
    return changes
  }

  /** A recursive field is copied when zod first reads it. zod parses more slowly with such getters, so no other has one. */
  private copyShape(shape: Record<string, ZodSchema>): Record<string, ZodSchema> {
    const copy = { ...shape }
    for (const [key, field] of Object.entries(shape)) {
      if (hasEnd(field)) setOwn(copy, key, this.copy(field))
      else Object.defineProperty(copy, key, { get: () => this.copy(field), enumerable: true, configurable: true })
    }
    return copy
  }
}

/** Gives the private copy of `root`, or of any schema inside it. */
export function copierFor(root: ZodSchema): (schema: ZodSchema) => ZodSchema {
  return new Copier(root).copy
}
