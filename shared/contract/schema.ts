import { isThenable, type MaybePromise } from '../base/async.js'
import { entryOf } from '../base/collections.js'
import type { ValueLimits } from '../values/value-limits.js'
import { refusalOf } from './schema/issues.js'
import { checkLongLists, checkUnrolled } from './schema/size.js'
import type { Schema, Validator, Verdict } from './schema/standard.js'
import { isValibot, valibotTransforms, valibotValidator } from './schema/valibot.js'
import { isZod, zodRunsCallbacks, zodTransforms } from './schema/zod.js'
import { zodValidator } from './schema/zod-validator.js'

// The schema adapter: this file and its folder are the only code that knows a schema library. Any Standard Schema
// works through its `validate`. What the standard doesn't offer is read from zod's and valibot's own structure.

export { cutToFields, type Fields } from './schema/cut.js'
export { declaredFields } from './schema/declared-fields.js'
export type { Issue } from './schema/issues.js'
export { holdsSecret, maskAt, maskOf, type RedactionMask, showInTraces } from './schema/secrets.js'
export { type Input, isSchema, type Output, type Schema } from './schema/standard.js'

/** What a message asks for where it got something other than a schema. */
export const A_SCHEMA = 'a zod 4 schema, another Standard Schema (valibot, arktype), or typed<T>()'

const validators = new WeakMap<Schema, Validator>()

function validatorOf(schema: Schema): Validator {
  if (isZod(schema)) return zodValidator(schema)
  return isValibot(schema) ? valibotValidator(schema) : (value) => schema['~standard'].validate(value)
}

/**
 * Sync unless the schema is async. `subject` and `root` name the method and the value in the error. With `asDraft`, the
 * output is for `packMessage` alone, and a large one is written to a tape in the same pass.
 */
export function parse(
  schema: Schema,
  value: unknown,
  code: 'BAD_PARAMS' | 'BAD_RESULT',
  subject: string,
  root: string,
  asDraft = false,
): MaybePromise<unknown> {
  checkUnrolled(schema, value, root)
  const validate = validators.get(schema) ?? entryOf(validators, schema, () => validatorOf(schema))
  const verdict = validate(value, asDraft)
  if (isThenable(verdict)) return verdict.then((late) => settle(late, schema, value, code, subject, root))
  return settle(verdict, schema, value, code, subject, root)
}

function settle(
  verdict: Verdict,
  schema: Schema,
  value: unknown,
  code: string,
  subject: string,
  root: string,
): unknown {
  if (!verdict.issues) return verdict.value
  throw refusalOf(verdict, { code, subject, root, value, mayQuoteValues: !isZod(schema) })
}

/** Parses what a service sends back. A list that is too long to send is refused first, since a parse would copy it. */
export function parseReply(
  schema: Schema,
  value: unknown,
  limits: ValueLimits,
  subject: string,
  root: string,
  asDraft = false,
): MaybePromise<unknown> {
  checkLongLists(schema, value, limits, root, transforms)
  return parse(schema, value, 'BAD_RESULT', subject, root, asDraft)
}

/** Whether a second parse of the schema's output could change or refuse it. Where that can't be seen, it could. */
export function transforms(schema: Schema): boolean {
  if (isZod(schema)) return zodTransforms(schema)
  return !isValibot(schema) || valibotTransforms(schema)
}

/** Whether the same value always parses to the same result. Where that can't be seen, it may not. */
export function isPure(schema: Schema): boolean {
  return isZod(schema) && !zodRunsCallbacks(schema)
}
