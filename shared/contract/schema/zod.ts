import { isObject } from '../../base/collections.js'
import { searchFor } from './search.js'
import type { Schema } from './standard.js'

// The structure of a zod 4 schema, classic or mini. It is read without importing zod, which a preload doesn't carry.

export interface RawIssue {
  path?: PropertyKey[]
  /** Unless this is true, checks further up are skipped. */
  continue?: boolean
  [field: string]: unknown
}

/** A value on its way through a schema, with the issues found in it so far. */
export interface Payload {
  value: unknown
  issues: RawIssue[]
}

/** Passed to every schema in one parse. With `async: false`, objects use generated code, which can't await. */
export interface ParseContext {
  async: boolean | undefined
  abortEarly?: boolean
  /** The adapter's own count of issues. */
  issueCount: number
}

export type Run = (payload: Payload, context: ParseContext) => Payload | Promise<Payload>

export interface ZodCheck {
  readonly _zod: { readonly def: { check: string; tx?: unknown }; check(payload: Payload): unknown }
}

export interface Definition {
  type: string
  checks?: ZodCheck[]
  shape?: Record<string, ZodSchema>
  catchall?: ZodSchema
  element?: ZodSchema
  items?: ZodSchema[]
  rest?: ZodSchema | null
  keyType?: ZodSchema
  valueType?: ZodSchema
  options?: ZodSchema[]
  left?: ZodSchema
  right?: ZodSchema
  innerType?: ZodSchema
  in?: ZodSchema
  out?: ZodSchema
  [part: string]: unknown
}

export interface ZodSchema extends Schema {
  readonly _zod: {
    readonly def: Definition
    readonly constr: new (definition: Definition) => ZodSchema
    readonly bag: { Class?: unknown }
    /** What a lazy schema stands for. */
    readonly innerType?: ZodSchema
    /** The values of a literal or an enum. */
    readonly values?: Set<unknown>
    /** The values that each field of an object can have, where it has few. */
    readonly propValues?: Record<string, Set<unknown> | undefined>
    parent?: ZodSchema
    /** `__originalRun` marks a schema that zod has compiled. */
    run: Run & { __originalRun?: Run }
  }
}

export function isZod(value: unknown): value is ZodSchema {
  return isObject(value) && '_zod' in value && '~standard' in value
}

/** What a schema, a check or one of their lists and tables holds. Reading `defaultValue` would run the author's code. */
export function partsOf(node: object): unknown[] {
  if (!isZod(node)) return Object.values('_zod' in node ? (node as ZodCheck)._zod.def : node)
  const { def, innerType } = node._zod
  if (def.type === 'lazy') return [innerType, def.checks]
  return Object.keys(def).flatMap((key) => (key === 'defaultValue' ? [] : [def[key]]))
}

/** Makes a cached check of whether a schema, or any inside it, passes `test`. */
export function anywhereIn(test: (schema: ZodSchema) => boolean, ifEndless = true): (schema: ZodSchema) => boolean {
  return searchFor((node) => isZod(node) && test(node), partsOf, ifEndless)
}

/** zod builds `trim()` and its like on `overwrite`, and only their source tells them from an author's. */
const TIDIES_TEXT = /^\(?(\w+)\)?\s*=>\s*\1\.(trim|toLowerCase|toUpperCase|normalize)\(\w*\)$/

/** Tidying text twice is harmless, unless a check that comes before it then sees the tidied text. */
function overwrites({ checks = [], check }: Definition): boolean {
  let isChecked = check !== undefined
  return checks.some(({ _zod: { def } }) => {
    if (def.check === 'overwrite') return isChecked || !TIDIES_TEXT.test(String(def.tx))
    isChecked = true
    return false
  })
}

/** A default or a fallback skips the checks that it stands in for, and may not pass them. */
function substitutesUnchecked({ type, innerType }: Definition): boolean {
  const inner = innerType?._zod.def
  return (type === 'default' || type === 'catch') && Boolean(inner?.check ?? inner?.checks?.length)
}

export const zodTransforms = anywhereIn(
  ({ _zod: { def } }) =>
    ['pipe', 'transform', 'success'].includes(def.type) || overwrites(def) || substitutesUnchecked(def),
)

/** Whether a parse calls a function of the author's. zod's own checks and getters for lazy parts don't count. */
export const zodRunsCallbacks = anywhereIn(({ _zod: { def } }) => {
  const checks = [def, ...(def.checks ?? []).map(({ _zod }) => _zod.def)]
  const isCustom = checks.some(({ check }) => check === 'custom' || check === 'overwrite' || check === 'property')
  const isCustomFormat = checks.some((check) => 'fn' in check)
  return isCustom || isCustomFormat || ['pipe', 'transform', 'default', 'prefault', 'catch'].includes(def.type)
})
