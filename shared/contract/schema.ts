import type { core } from 'zod'
import { BusError } from '../errors/bus-error.js'
import { isThenable, type MaybePromise } from '../support/async.js'
import { entryOf, isObject } from '../support/collections.js'
import { formatPath } from '../values/stand-in.js'

export type Schema = core.$ZodType

type Outcome = Awaited<ReturnType<Schema['~standard']['validate']>>

/** One entry of `data.issues` on `BAD_PARAMS` and `BAD_RESULT`. */
export interface Issue {
  path: (string | number)[]
  message: string
  code?: string
}

const MAX_ISSUES = 1000

function settle(outcome: Outcome, code: string, subject: string, root: string): unknown {
  if (!outcome.issues) return outcome.value
  const issues = outcome.issues.slice(0, MAX_ISSUES).map(
    (issue): Issue => ({
      path: (issue.path ?? []).map((key) => (typeof key === 'number' ? key : String(key))),
      message: issue.message,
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
  const outcome = schema['~standard'].validate(value)
  if (isThenable(outcome)) return outcome.then((late) => settle(late, code, subject, root))
  return settle(outcome, code, subject, root)
}

export function isSchema(value: unknown): value is Schema {
  return isObject(value) && '_zod' in value && '~standard' in value
}

/** Makes a cached check of whether a schema, or any inside it, passes `test`. */
export function anywhereIn(test: (schema: Schema) => boolean): (schema: Schema) => boolean {
  const known = new WeakMap<Schema, boolean>()
  const search = (node: unknown, seen: Set<unknown>): boolean => {
    if (!isObject(node) || seen.has(node)) return false
    seen.add(node)
    if (!isSchema(node)) return Object.values(node).some((each) => search(each, seen))
    const { def, innerType } = node._zod as Schema['_zod'] & { innerType?: Schema }
    return test(node) || search(def.type === 'lazy' ? innerType : def, seen)
  }
  return (schema) => entryOf(known, schema, () => search(schema, new Set()))
}

/** Whether parsing can change a value's type, so that the result would not parse a second time. */
export const transforms = anywhereIn(({ _zod: { def } }) => def.type === 'pipe' || def.type === 'transform')
