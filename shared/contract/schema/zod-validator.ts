import type { CompiledSchema } from '../../values/codec/compiled-schema.js'
import { Fresh } from '../../values/codec/compiled-schema.js'
import { isLarge } from '../../values/codec/is-large.js'
import { tagOf } from '../../values/kind.js'
import { searchFor } from './search.js'
import { MAX_ISSUES, type Outcome, type Validator, type Verdict } from './standard.js'
import { isZod, type ParseContext, type Payload, partsOf, type RawIssue, type ZodSchema } from './zod.js'
import { CallbackRecord, withRecord } from './zod-callbacks.js'
import { compileZod, holdsList } from './zod-compiler.js'
import { SKIPPED } from './zod-containers.js'
import { copierFor, holdsCallback } from './zod-copy.js'
import { makesPlainObject } from './zod-facts.js'

const isAsync = searchFor(
  (node) =>
    (isZod(node) && node._zod.def.type === 'promise') || partsOf(node).some((part) => tagOf(part) === 'AsyncFunction'),
  partsOf,
  false,
)

/** Has zod write the messages, in the app's locale, by having a copy of the schema "find" the issues. */
function describerFor(schema: ZodSchema): (issues: RawIssue[]) => Outcome {
  const describer = new schema._zod.constr(schema._zod.def)
  describer._zod.run = ({ value }): Payload => ({ value, issues: value as RawIssue[] })
  return (issues) => describer['~standard'].validate(issues) as Outcome
}

/** In place of zod's own `validate`, which parses a second time after a promise or a throw, and finds every issue. */
export function zodValidator(schema: ZodSchema, usesCodec = true): Validator {
  const copyOf = copierFor(schema)
  const copy = copyOf(schema)
  let describe: ReturnType<typeof describerFor> | undefined

  const verdictOf = ({ value, issues }: Payload): Verdict => {
    if (issues.length === 0) return { value }
    describe ??= describerFor(schema)
    const real = issues.filter(({ code }) => code !== SKIPPED).slice(0, MAX_ISSUES)
    return { ...describe(real.length > 0 ? real : issues), isCutShort: real.length < issues.length }
  }
  const settle = (result: Payload | Promise<Payload>): Verdict | Promise<Verdict> =>
    result instanceof Promise ? result.then(verdictOf) : verdictOf(result)
  const contextOf = (async: boolean | undefined): ParseContext => ({ async, issueCount: 0 })
  const run = (value: unknown, context: ParseContext): Payload | Promise<Payload> =>
    copy._zod.run({ value, issues: [] }, context)
  const runWith = (record: CallbackRecord, value: unknown): Payload | Promise<Payload> =>
    withRecord(record, () => run(value, record.context))
  const runLive = (value: unknown, async: boolean | undefined): Verdict | Promise<Verdict> => {
    const record = new CallbackRecord(contextOf(async))
    record.state = 'live'
    return settle(runWith(record, value))
  }

  if (isAsync(schema)) return async (value) => runLive(value, true)

  let isWorthCompiling = usesCodec && holdsList(schema)
  let compiled: CompiledSchema | undefined
  const compiledFor = (value: unknown): CompiledSchema | undefined => {
    if (!isWorthCompiling || !isLarge(value)) return undefined
    compiled ??= compileZod(schema, copyOf)
    isWorthCompiling = compiled !== undefined
    return compiled
  }

  if (holdsCallback(schema)) {
    let hasMetPromise = false
    return (value, asDraft = false) => {
      if (hasMetPromise) return runLive(value, undefined)
      const record = new CallbackRecord(contextOf(false))
      const isSuspended = (): boolean => record.state === 'suspended'
      const codec = compiledFor(value)
      const passed = codec && withRecord(record, () => codec.run(value, record.context, asDraft))
      if (!isSuspended()) {
        if (passed) return passed
        // The codec has called the first of the callbacks that zod will meet, in the same order.
        if (codec) record.replay(contextOf(false))
        const result = runWith(record, value)
        if (!isSuspended()) return settle(result)
      }
      hasMetPromise = true
      record.replay(contextOf(undefined))
      return settle(runWith(record, value))
    }
  }

  const validate: Validator = (value) => settle(run(value, contextOf(false)))
  // The copy of a schema that zod has compiled isn't compiled, so it only explains a refusal.
  const validateCompiled: Validator = (value) => {
    const result = schema._zod.run({ value, issues: [] }, { ...contextOf(false), abortEarly: true }) as Payload
    return result.issues.length === 0 ? { value: result.value } : validate(value)
  }
  const plain = copy === schema || !schema._zod.run.__originalRun ? validate : validateCompiled
  if (!isWorthCompiling) {
    if (!usesCodec || !makesPlainObject(schema)) return plain
    return (value, asDraft) => {
      const verdict = plain(value) as Verdict
      return asDraft && !verdict.issues ? { value: new Fresh(verdict.value as never) } : verdict
    }
  }
  return (value, asDraft = false) => compiledFor(value)?.run(value, contextOf(false), asDraft) ?? plain(value)
}
