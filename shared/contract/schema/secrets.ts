import { badParams } from '../../base/bus-error.js'
import { isSchema, type Schema } from './standard.js'
import { anywhereIn, isZod, type ZodSchema } from './zod.js'

// What a trace may show of a value. A zod schema marks its secrets, and the rest is shown. Another library's schema
// can't be searched for them, so its values are hidden unless `showInTraces` lists them.

/** `false` shows all of a value and `true` none. Otherwise zod schemas, or the paths to show, decide part by part. */
export type RedactionMask = boolean | Schema[] | { readonly shown: readonly (readonly string[])[] }

/** Shared by every copy of the library: in a page, the copy that traces may not be the one that the contract imported. */
const KEY = Symbol.for('portbus.shownInTraces')

function shownMasks(): WeakMap<Schema, RedactionMask> {
  const holder = globalThis as { [KEY]?: WeakMap<Schema, RedactionMask> }
  holder[KEY] ??= new WeakMap()
  return holder[KEY]
}

/**
 * Lets traces show the values of a schema that isn't zod's: all of them, or only `fields`, such as `'user.name'`. A path
 * passes through arrays. It returns the schema, and applies where that very schema is a member's, a topic's or a route's.
 */
export function showInTraces<S extends Schema>(schema: S, fields?: readonly string[]): S {
  if (!isSchema(schema) || !(fields === undefined || (Array.isArray(fields) && fields.every(isText)))) {
    throw badParams("showInTraces takes a schema, and optionally the fields to show, such as ['user.name'].")
  }
  if (fields && isZod(schema)) {
    throw badParams('Traces show all fields of a zod schema. Hide one with .meta({ secret: true }) instead.')
  }
  shownMasks().set(schema, fields ? { shown: fields.map((field) => field.split('.')) } : false)
  return schema
}

const isText = (value: unknown): boolean => typeof value === 'string'

type Meta = { secret?: unknown } | undefined

/** zod/mini has no `meta()`, and importing zod for its registry would put all of zod into every preload. */
function isSecret(schema: ZodSchema & { meta?(): Meta }): boolean {
  const registry = (globalThis as { __zod_globalRegistry?: { get(schema: Schema): Meta } }).__zod_globalRegistry
  return Boolean((schema.meta?.() ?? registry?.get(schema))?.secret)
}

const marksSecret = anywhereIn(isSecret)

/** Whether a trace must hide any part of the schema's values. */
export function holdsSecret(schema: Schema): boolean {
  return isZod(schema) ? marksSecret(schema) : shownMasks().get(schema) !== false
}

/** A transform may move a secret to any field, and a secret key can't be hidden apart from its entry. */
function hidesAll(schema: ZodSchema): boolean {
  const { type, keyType } = schema._zod.def
  return isSecret(schema) || (type === 'pipe' && marksSecret(schema)) || (isZod(keyType) && marksSecret(keyType))
}

/** For a value that any of `schemas` may describe. */
export function maskOf(...schemas: unknown[]): RedactionMask {
  const hiding = schemas.filter(isSchema).filter(holdsSecret)
  if (hiding.length === 0) return false
  if (!hiding.every(isZod)) return hiding.length > 1 || (shownMasks().get(hiding[0] as Schema) ?? true)
  const variants = new Set(schemas.filter(isZod))
  for (const schema of variants) {
    if (hidesAll(schema)) return true
    const { innerType, left, right, options = [] } = schema._zod.def
    for (const inner of [innerType, schema._zod.innerType, left, right, ...options])
      if (isZod(inner)) variants.add(inner)
  }
  return [...variants]
}

/** For a field or an item. One that no schema declares is hidden: it may be a secret under a misspelt name. */
export function maskAt(mask: RedactionMask, key: string | number): RedactionMask {
  if (typeof mask === 'boolean') return mask
  if (!Array.isArray(mask)) {
    if (typeof key === 'number') return mask
    const shown = mask.shown.filter((path) => path[0] === key).map((path) => path.slice(1))
    return shown.length === 0 || (shown.every((path) => path.length > 0) && { shown })
  }
  const parts = (mask as ZodSchema[]).flatMap((schema) => {
    const { shape, catchall, items, rest, element, valueType } = schema._zod.def
    if (typeof key === 'number') return items?.[key] ?? rest ?? element ?? valueType ?? []
    return shape && Object.hasOwn(shape, key) ? shape[key] : (catchall ?? valueType ?? [])
  })
  return parts.length === 0 || maskOf(...parts)
}
