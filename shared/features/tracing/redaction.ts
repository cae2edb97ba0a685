import { anywhereIn, isZod as isSchema } from '../../contract/schema.js'

type Schema = Parameters<Parameters<typeof anywhereIn>[0]>[0]

/** What decides whether a value is shown: `false` shows all of it, `true` none, and schemas decide part by part. */
export type RedactionMask = boolean | Schema[]

interface Definition {
  type: string
  shape?: Record<string, Schema>
  items?: Schema[]
  options?: Schema[]
  [part: string]: unknown
}

type Meta = { secret?: unknown } | undefined

const definitionOf = (schema: Schema): Definition => schema._zod.def as unknown as Definition

/** zod/mini has no `meta()`, and importing zod for its registry would put all of zod into every preload. */
function isSecret(schema: Schema & { meta?(): Meta }): boolean {
  const registry = (globalThis as { __zod_globalRegistry?: { get(schema: Schema): Meta } }).__zod_globalRegistry
  return Boolean((schema.meta?.() ?? registry?.get(schema))?.secret)
}

export const holdsSecret = anywhereIn(isSecret)

/** A transform may move a secret to any field, and a secret key can't be hidden apart from its entry. */
function hidesAll(schema: Schema): boolean {
  const { type, keyType } = definitionOf(schema)
  return isSecret(schema) || (type === 'pipe' && holdsSecret(schema)) || (isSchema(keyType) && holdsSecret(keyType))
}

/** For a value that any of `schemas` may describe. */
export function maskOf(...schemas: unknown[]): RedactionMask {
  if (schemas.some((schema) => schema && !isSchema(schema))) return true
  const variants = new Set(schemas.filter(isSchema))
  if (![...variants].some(holdsSecret)) return false
  for (const schema of variants) {
    if (hidesAll(schema)) return true
    const { innerType, left, right, options = [] } = definitionOf(schema)
    const lazy = (schema._zod as { innerType?: Schema }).innerType
    for (const inner of [innerType, lazy, left, right, ...options]) if (isSchema(inner)) variants.add(inner)
  }
  return [...variants]
}

/** For a field or an item. One that no schema declares is hidden: it may be a secret under a misspelt name. */
export function maskAt(mask: RedactionMask, key: string | number): RedactionMask {
  if (typeof mask === 'boolean') return mask
  const parts = mask.flatMap((schema) => {
    const { shape, catchall, items, rest, element, valueType } = definitionOf(schema)
    if (typeof key === 'number') return items?.[key] ?? rest ?? element ?? valueType ?? []
    return shape && Object.hasOwn(shape, key) ? shape[key] : (catchall ?? valueType ?? [])
  })
  return parts.length === 0 || maskOf(...parts)
}
