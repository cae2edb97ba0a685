import type { core, ZodType } from 'zod'
import { isThenable, type MaybePromise } from '../base/async.js'
import { BusError } from '../base/bus-error.js'
import { entryOf, isObject } from '../base/collections.js'
import { formatPath, tagOf } from '../values/placeholder.js'
import type { Outcome, Schema } from './schema/standard.js'

export { type Input, isSchema, type Output, type Schema } from './schema/standard.js'

/** What a message asks for where it got something other than a schema. */
export const A_SCHEMA = 'a zod 4 schema, another Standard Schema (valibot, arktype), or typed<T>()'

/** One entry of `data.issues` on `BAD_PARAMS` and `BAD_RESULT`. */
export interface Issue {
  path: (string | number)[]
  message: string
  code?: string
}

const MAX_ISSUES = 1000
/** A strict object's message lists every key that it doesn't know. */
const MAX_MESSAGE_LENGTH = 2000
const MAX_SEARCHED_NODES = 2000

const keyOf = (key: PropertyKey): string | number => (typeof key === 'number' ? key : String(key))

function settle(outcome: Outcome, code: string, subject: string, root: string): unknown {
  if (!outcome.issues) return outcome.value
  const issues = outcome.issues.slice(0, MAX_ISSUES).map(
    (issue): Issue => ({
      path: (issue.path ?? []).map((key) => keyOf(typeof key === 'object' ? key.key : key)),
      message: issue.message.slice(0, MAX_MESSAGE_LENGTH),
      code: (issue as Partial<Issue>).code,
    }),
  )
  const shown = issues.slice(0, 3).map((issue) => `${formatPath(root, issue.path)}: ${issue.message}`)
  const more = outcome.issues.length > shown.length ? ` (and ${outcome.issues.length - shown.length} more)` : ''
  throw new BusError(code, `${subject}: ${shown.join('; ')}${more}`, { data: { issues } })
}

/** Sync unless the schema is async. `subject` and `root` name the method and the value in the error. */
export function parse(
  schema: Schema,
  value: unknown,
  code: 'BAD_PARAMS' | 'BAD_RESULT',
  subject: string,
  root: string,
): MaybePromise<unknown> {
  const outcome = hasAsyncStep(schema) ? validateAsync(schema, value) : schema['~standard'].validate(value)
  if (isThenable(outcome)) return outcome.then((late) => settle(late, code, subject, root))
  return settle(outcome, code, subject, root)
}

/** `validate` tries a sync pass first, which starts an async step a second time and leaves its rejection unhandled. */
async function validateAsync(schema: Schema, value: unknown): Promise<Outcome> {
  if (!('safeParseAsync' in schema)) return schema['~standard'].validate(value)
  const result = await (schema as unknown as ZodType).safeParseAsync(value)
  return result.success ? { value: result.data } : { issues: result.error.issues }
}

export function isZod(value: unknown): value is core.$ZodType {
  return isObject(value) && '_zod' in value && '~standard' in value
}

/** What a schema or one of its definition's lists and tables holds. Reading `defaultValue` would run the author's code. */
function partsOf(node: object): unknown[] {
  if (!isZod(node)) return Object.values(node)
  const { def, innerType } = node._zod as core.$ZodType['_zod'] & { innerType?: Schema }
  if (def.type === 'lazy') return [innerType]
  return Object.keys(def).flatMap((key) => (key === 'defaultValue' ? [] : [Reflect.get(def, key)]))
}

/**
 * Makes a cached check of whether a schema, or any inside it, passes `test`. A schema that a function makes afresh at
 * each level has no end, and gets the answer `ifEndless`.
 */
export function anywhereIn(test: (schema: core.$ZodType) => boolean, ifEndless = true): (schema: Schema) => boolean {
  const known = new WeakMap<Schema, boolean>()
  const search = (root: Schema): boolean => {
    if (!isZod(root)) return ifEndless
    const nodes = new Set<object>([root])
    for (const node of nodes) {
      if (isZod(node) && test(node)) return true
      if (nodes.size > MAX_SEARCHED_NODES) return ifEndless
      for (const part of partsOf(node)) if (isObject(part)) nodes.add(part)
    }
    return false
  }
  return (schema) => known.get(schema) ?? entryOf(known, schema, () => search(schema))
}

/** Whether parsing can change a value's type, so that the result would not parse a second time. */
export const transforms = anywhereIn(({ _zod: { def } }) => def.type === 'pipe' || def.type === 'transform')

const hasAsyncStep = anywhereIn((schema) => partsOf(schema).some((part) => tagOf(part) === 'AsyncFunction'), false)
