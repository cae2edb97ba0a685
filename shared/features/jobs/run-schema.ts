import { chain, isThenable, type MaybePromise } from '../../base/async.js'
import { BusError } from '../../base/bus-error.js'
import { entryOf, isObject } from '../../base/collections.js'
import type { Job } from '../../contract/contract.js'
import { parse, type Schema } from '../../contract/schema.js'

// A mirror checks what a page sends it. These are the schemas of a page's runs, built from the job's own.

const STATUSES: unknown[] = ['queued', 'running', 'done', 'failed', 'cancelled']

function schemaOf(check: (value: unknown) => MaybePromise<unknown>): Schema {
  const validate = (value: unknown): unknown => chain(check(value), (checked) => ({ value: checked }))
  return { '~standard': { version: 1, vendor: 'portbus', validate: validate as never } }
}

function all(values: unknown[]): MaybePromise<unknown[]> {
  return values.some(isThenable) ? Promise.all(values) : values
}

/** The schemas of `for(id)` and of `runs`. */
export function runSchemas(job: Job, name: string): { one: Schema; list: Schema } {
  const subject = `Bad run from ${name}`
  const field = (schema: Schema | undefined, value: unknown, root: string): unknown =>
    schema && parse(schema, value, 'BAD_RESULT', subject, root)
  const checkError = (error: unknown): unknown => {
    if (!(error instanceof Error)) throw new BusError('BAD_RESULT', `${subject}: it has failed, and has no error.`)
    if (!(error instanceof BusError) || !Object.hasOwn(job.errors, error.code)) return error
    const data = field(job.errors[error.code], error.data, 'data')
    return chain(data, (parsed) => new BusError(error.code, error.message, { data: parsed }))
  }
  const check = (run: Record<string, unknown>): unknown => {
    const { id, status, startedAt } = run
    if (typeof id !== 'string' || !STATUSES.includes(status) || typeof startedAt !== 'number')
      throw new BusError('BAD_RESULT', `${subject}: its id, status or startedAt is malformed.`)
    const end = status === 'done' ? 'output' : status === 'failed' ? 'error' : undefined
    const fields = [
      field(job.input, run.input, 'input'),
      field(job.state, run.state, 'state'),
      end === 'output' ? field(job.output, run.output, end) : end && checkError(run.error),
    ]
    return chain(all(fields), ([input, state, outcome]) => ({
      id,
      input,
      status,
      state,
      startedAt,
      ...(end && { [end]: outcome }),
    }))
  }
  // A row that didn't change is the same frozen object.
  const checked = new WeakMap<object, unknown>()
  const checkOnce = (run: unknown): unknown => {
    if (isObject(run)) return entryOf(checked, run, () => check(run))
    throw new BusError('BAD_RESULT', `${subject}: it is no object.`)
  }
  return {
    one: schemaOf((run) => (run === null ? null : checkOnce(run))),
    list: schemaOf((runs) => {
      if (Array.isArray(runs)) return all(runs.map(checkOnce))
      throw new BusError('BAD_RESULT', `${subject}: the runs are no list.`)
    }),
  }
}
