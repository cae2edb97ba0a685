import { badParams, messageOf, quote } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { didYouMean } from '../../base/nearest.js'
import { conform, NO_VALUE } from '../../contract/conform.js'
import type { AnyContract, Job } from '../../contract/contract.js'
import type { JobOptions } from '../../contract/job.js'
import type { Environment } from '../../protocol/environment.js'
import { isWeb } from '../../protocol/identity.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import type { MemberOwner } from '../../rpc/member-kind.js'
import { seal } from '../../values/diff/seal.js'
import type { JobPlan } from './operations.js'

const OPTIONS = ['initial', 'concurrency', 'durable', 'maxCrashes']

/** A job as one process serves it. */
export interface JobDefinition {
  /** 'namespace.member', and the member alone. */
  readonly name: string
  readonly field: string
  readonly member: Job
  readonly plan: JobPlan
  readonly initial: unknown
}

/** Gives a run's state as it will be held, or throws. `previous` has passed already, or is `NO_VALUE`. */
export function checkState(
  { name, member }: Pick<JobDefinition, 'name' | 'member'>,
  env: Environment,
  state: unknown,
  previous: unknown = NO_VALUE,
): { value: unknown; bytes: number } {
  if (!member.state && state !== undefined) throw badParams(`${name} has no \`state\` in its contract. Add one.`)
  const parsed = member.state && conform(member.state, state, previous, { code: 'BAD_RESULT', name })
  return seal(parsed, sendLimitsOf(env), { root: 'state', previous: previous === NO_VALUE ? undefined : previous })
}

/** Checks a job's entry in `implement`'s `jobs` option. */
export function defineJob(name: string, member: Job, { options, env }: MemberOwner): JobDefinition {
  const field = name.slice(name.indexOf('.') + 1)
  const given = (isObject(options.jobs) && Object.hasOwn(options.jobs, field) && options.jobs[field]) || {}
  const refuse = (problem: string): Error => badParams(`The job ${name} ${problem}`)
  const unknown = Object.keys(given).find((key) => !OPTIONS.includes(key))
  if (unknown) throw refuse(`has no option ${quote(unknown)}. It takes ${OPTIONS.join(', ')}.`)
  const { initial, concurrency = Infinity, durable = false, maxCrashes = 3 } = given as JobOptions
  for (const [option, count] of Object.entries({ concurrency, maxCrashes })) {
    if (count === Infinity || (Number.isInteger(count) && count >= 1)) continue
    throw refuse(`has a \`${option}\` of ${quote(count)}. Give a whole number of 1 or more.`)
  }
  if (typeof durable !== 'boolean') throw refuse('needs true or false for `durable`.')
  if (durable && isWeb(env.self)) throw refuse("is durable, so a page can't serve it. Serve it in main or a worker.")
  const plan = { concurrency, durable, maxCrashes }
  try {
    return { name, field, member, plan, initial: checkState({ name, member }, env, initial).value }
  } catch (error) {
    if (initial !== undefined) throw refuse(`has a bad \`initial\`. ${messageOf(error)}`)
    throw refuse(`has no first state. Give implement() the option { jobs: { ${field}: { initial } } }.`)
  }
}

/** Throws unless each entry of `implement`'s `jobs` option is a job of the contract. */
export function checkJobOptions({ $namespace, $members }: AnyContract, given: unknown): void {
  const jobs = Object.keys($members).filter((name) => $members[name]?.kind === 'job')
  const stray = Object.keys(isObject(given) ? given : {}).find((name) => !jobs.includes(name))
  if (stray === undefined) return
  const problem = `The option \`jobs\` names ${quote(stray)}, which is no job of "${$namespace}".`
  throw badParams(`${problem}${didYouMean(stray, jobs)}`)
}
