import { BusError, messageOf } from '../../base/bus-error.js'
import { isPlain } from '../../base/collections.js'
import { parse, type Schema } from '../../contract/schema.js'
import type { Environment } from '../../protocol/environment.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { equal } from '../../values/diff/shape.js'
import { encodeValue } from '../../values/tagged-json.js'
import type { CheckedRun, Parsed, Starter, UncheckedRun } from './operations.js'
import { checkState, type JobDefinition } from './options.js'
import { decode, encodeParsed, givenOf, titleOf } from './run-values.js'

export function misfit(name: string, id: string, part: string, cause: unknown): BusError {
  const problem = `${titleOf(name, id)} was stored with ${part} that no longer fits the contract.`
  const fix = 'Remove the run, or start it afresh.'
  return new BusError('JOB_OUTDATED', `${problem} ${messageOf(cause)} ${fix}`, { data: { run: id } })
}

async function parseAgain(schema: Schema | undefined, text: string, root: string, env: Environment): Promise<string> {
  const stored = decode<Parsed>(text)
  const given = givenOf(stored)
  const check = async (value: unknown): Promise<unknown> =>
    schema && parse(schema, value, 'BAD_PARAMS', `Bad ${root}`, root)
  // A value that the schema filled in, like a random default, must not be drawn again.
  const isStable = 'given' in stored && equal(stored.value, await check(stored.value).catch(() => stored))
  return isStable ? text : encodeParsed(schema, { value: await check(given), given }, sendLimitsOf(env), root)
}

async function parseStarter(schema: Schema | undefined, text: string): Promise<string> {
  const starter = decode<Starter>(text)
  if (!isPlain(starter.peer)) throw new Error('It names no peer.')
  try {
    const context = schema && (await parse(schema, starter.wholeContext, 'BAD_PARAMS', 'Bad context', 'context'))
    return encodeValue({ ...starter, context })
  } catch {
    // The run's readers see this error, and a page may not read a context.
    throw new Error("The contract's `context` refuses it.")
  }
}

/** Reads a stored run by today's contract. One that doesn't fit keeps what it had. */
export async function checkStored(
  job: JobDefinition,
  context: Schema | undefined,
  env: Environment,
  stored: UncheckedRun,
): Promise<CheckedRun> {
  const { member, name } = job
  const { id, serial, status } = stored
  const run = { id, serial, input: stored.input, starter: stored.starter, outcome: stored.outcome, state: job.initial }
  let failure: BusError | undefined
  const check = async (part: string, work: () => unknown): Promise<void> => {
    try {
      await work()
    } catch (error) {
      failure ??= misfit(name, id, part, error)
    }
  }
  await check('an input', async () =>
    Object.assign(run, { input: await parseAgain(member.input, run.input, 'input', env) }),
  )
  await check('a state', () => Object.assign(run, { state: checkState(job, env, decode(stored.state)).value }))
  await check('a context', async () => Object.assign(run, { starter: await parseStarter(context, run.starter) }))
  if (status === 'done') {
    const parseOutput = (): Promise<string> => parseAgain(member.output, run.outcome as string, 'output', env)
    await check('an output', async () => Object.assign(run, { outcome: await parseOutput() }))
  }
  return { ...run, misfit: failure && encodeValue(failure) }
}
