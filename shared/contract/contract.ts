import { badParams, quote } from '../base/bus-error.js'
import { isObject } from '../base/collections.js'
import { serviceAddress } from './address.js'
import { parseTopic } from './pattern.js'
import { isSchema, type Schema } from './schema/standard.js'
import { A_SCHEMA } from './schema.js'

export interface RetryOptions {
  /** Counts the first attempt. */
  readonly attempts: number
  readonly delayMs?: number
  /** Multiplies the delay after each attempt. Default 1. */
  readonly backoff?: number
  /** The error codes to retry on. Default `TIMEOUT` and `PEER_GONE`. */
  readonly on?: readonly string[]
}

export interface CallDefaults {
  /** Per attempt. `Infinity` lifts it. */
  readonly timeoutMs?: number
  /** Each `call.progress` starts `timeoutMs` afresh, so only a call that has gone quiet times out. Default false. */
  readonly resetTimeoutOnProgress?: boolean
  readonly retry?: RetryOptions
}

/** A method's own error codes, each with the schema of its `data`. */
export type Errors = { readonly [code: string]: Schema }
type Absent = Schema | undefined
type NoErrors = Record<never, Schema>

/** What every kind of member takes. */
export interface MemberOptions {
  /** Any data, for guards and tools. It stays in the process that reads the contract. */
  readonly meta?: unknown
  /** A sentence for people, which discovery and the inspector show. */
  readonly description?: string
}

export interface Method<I extends Absent = Absent, O extends Absent = Absent, E = Errors, P extends Absent = Absent>
  extends CallDefaults,
    MemberOptions {
  readonly kind: 'method'
  readonly input: I
  readonly output: O
  readonly errors: E
  readonly progress: P
}

export interface Stream<I extends Absent = Absent, Item extends Schema = Schema, E = Errors> extends MemberOptions {
  readonly kind: 'stream'
  readonly input: I
  readonly item: Item
  readonly errors: E
}

export interface Channel<I extends Absent = Absent, S extends Schema = Schema, R extends Schema = Schema, E = Errors>
  extends MemberOptions {
  readonly kind: 'channel'
  readonly input: I
  readonly send: S
  readonly receive: R
  readonly errors: E
}

export interface BusEvent<D extends Absent = Absent, Retain extends boolean = boolean, K extends Absent = Absent>
  extends MemberOptions {
  readonly kind: 'event'
  readonly data: D
  readonly retain: Retain
  readonly key: K
}

export interface State<D extends Schema = Schema, K extends Absent = Absent> extends MemberOptions {
  readonly kind: 'state'
  readonly data: D
  readonly key: K
  readonly firstPaint: boolean
}

export interface LiveQuery<I extends Absent = Absent, O extends Schema = Schema, E = Errors> extends MemberOptions {
  readonly kind: 'liveQuery'
  readonly input: I
  readonly output: O
  readonly errors: E
  /** For each run. `Infinity` lifts it. */
  readonly timeoutMs?: number
}

export interface Job<I extends Absent = Absent, S extends Absent = Absent, O extends Absent = Absent, E = Errors>
  extends MemberOptions {
  readonly kind: 'job'
  readonly input: I
  readonly state: S
  readonly output: O
  readonly errors: E
}

export type Member = Method | Stream | Channel | BusEvent | State | LiveQuery | Job
export const MEMBER_KIND_NAMES: readonly Member['kind'][] = [
  'method',
  'stream',
  'channel',
  'event',
  'state',
  'liveQuery',
  'job',
]
export type Members = { readonly [name: string]: Member }

/** A schema whose library isn't known. Code that reads any contract may pass it to its own, as to `z.toJSONSchema`. */
// biome-ignore lint/suspicious/noExplicitAny: only `any` is both every library's schema and fit for each one's functions
type OfAnyLibrary = any
type AnyErrors = { readonly [code: string]: OfAnyLibrary }
type AnyMember =
  | Method<OfAnyLibrary, OfAnyLibrary, AnyErrors, OfAnyLibrary>
  | Stream<OfAnyLibrary, OfAnyLibrary, AnyErrors>
  | Channel<OfAnyLibrary, OfAnyLibrary, OfAnyLibrary, AnyErrors>
  | BusEvent<OfAnyLibrary>
  | State<OfAnyLibrary>
  | LiveQuery<OfAnyLibrary, OfAnyLibrary, AnyErrors>
  | Job<OfAnyLibrary, OfAnyLibrary, OfAnyLibrary, AnyErrors>

export interface AnyContract {
  readonly $namespace: string
  readonly $members: { readonly [name: string]: AnyMember }
  readonly $defaults: CallDefaults
  readonly $context?: Schema | undefined
}

export type Contract<M extends Members = Members, Context extends Absent = Absent> = M & {
  readonly $namespace: string
  readonly $members: M
  readonly $defaults: CallDefaults
  readonly $context?: Context
}

export interface ContractOptions<Context extends Absent = Absent, E extends Errors = Errors> extends CallDefaults {
  /** The schema of `call.context`. A caller whose context doesn't pass it is refused. */
  readonly context?: Context
  /** Errors that every member declares. */
  readonly errors?: E
}

type WithErrors<M extends Members, E> = [keyof E] extends [never]
  ? M
  : {
        [Name in keyof M]: Omit<M[Name], 'errors'> & {
          readonly errors: M[Name] extends { readonly errors: infer Own } ? Own & Omit<E, keyof Own> : E
        }
      } extends infer Merged extends Members
    ? Merged
    : M

export interface Topic<D extends Schema = Schema> {
  readonly name: string
  readonly data: D
}
export type AnyTopic = Topic

export function checkCallDefaults({ timeoutMs, retry }: CallDefaults): void {
  if (timeoutMs !== undefined && timeoutMs !== null && !(typeof timeoutMs === 'number' && timeoutMs >= 0)) {
    throw badParams(`timeoutMs is ${quote(timeoutMs)}. Give a number of milliseconds, or Infinity.`)
  }
  if (retry === undefined || retry === null) return
  if (!(retry.attempts >= 1 && (retry.on === undefined || Array.isArray(retry.on)))) {
    throw badParams('retry must be { attempts, delayMs?, backoff?, on?: codes[] }, with attempts of 1 or more.')
  }
  for (const key of ['delayMs', 'backoff'] as const) {
    const given = retry[key] ?? 0
    if (!(Number.isFinite(given) && given >= 0))
      throw badParams(`retry.${key} is ${quote(given)}. Give a number of 0 or more.`)
  }
}

function member<T>(kind: Member['kind'], fields: object, required: string[], optional: string[]): T {
  if (isSchema(fields))
    throw badParams(`${kind} takes { ${[...optional, ...required].join(', ')} }, and got a bare schema.`)
  const given = { errors: {}, ...fields } as Record<string, unknown> & { errors: object }
  const schemas = [...required, ...optional.filter((key) => given[key] !== undefined)].map((key) => [key, given[key]])
  for (const [key, schema] of [...schemas, ...Object.entries(given.errors ?? {})]) {
    if (!isSchema(schema)) throw badParams(`\`${key}\` of this ${kind} must be ${A_SCHEMA}.`)
  }
  if (given.description !== undefined && typeof given.description !== 'string') {
    throw badParams(`\`description\` of this ${kind} must be text.`)
  }
  return { ...given, kind } as T
}

/** One call, one reply. */
export function method<
  I extends Absent = undefined,
  O extends Absent = undefined,
  E extends Errors = NoErrors,
  P extends Absent = undefined,
>(
  definition: { input?: I; output?: O; errors?: E; progress?: P } & CallDefaults & MemberOptions = {},
): Method<NoInfer<I>, NoInfer<O>, NoInfer<E>, NoInfer<P>> {
  checkCallDefaults(definition)
  return member('method', definition, [], ['input', 'output', 'progress'])
}

/** One call, many items. */
export function stream<Item extends Schema, I extends Absent = undefined, E extends Errors = NoErrors>(
  definition: {
    input?: I
    item: Item
    errors?: E
  } & MemberOptions,
): Stream<NoInfer<I>, Item, NoInfer<E>> {
  return member('stream', definition, ['item'], ['input'])
}

/** Items both ways. `send` and `receive` are as the caller sees them. */
export function channel<S extends Schema, R extends Schema, I extends Absent = undefined, E extends Errors = NoErrors>(
  definition: { input?: I; send: S; receive: R; errors?: E } & MemberOptions,
): Channel<NoInfer<I>, S, R, NoInfer<E>> {
  return member('channel', definition, ['send', 'receive'], ['input'])
}

/**
 * What a service tells its subscribers. With `retain`, a late subscriber gets the last one. With `key`, each key has
 * events of its own.
 */
export function event<D extends Absent = undefined, const Retain extends boolean = false, K extends Absent = undefined>(
  data?: D,
  options: { retain?: Retain; key?: K } & MemberOptions = {},
): BusEvent<NoInfer<D>, NoInfer<Retain>, NoInfer<K>> {
  return member('event', { ...options, data, retain: options.retain === true }, [], ['data', 'key'])
}

/**
 * A value that its service holds, and that any number of peers mirror. With `key`, each key has a value of its own. With
 * `firstPaint`, a page has the value from its first script on.
 */
export function state<D extends Schema, K extends Absent = undefined>(
  data: D,
  options: { key?: K; firstPaint?: boolean } & MemberOptions = {},
): State<NoInfer<D>, NoInfer<K>> {
  const firstPaint = options.firstPaint === true
  if (firstPaint && options.key)
    throw badParams("firstPaint is for one value that is the same for all, so it can't go with `key`.")
  return member('state', { ...options, data, firstPaint }, ['data'], ['key'])
}

/** A result that is computed for each subscriber, and kept up to date. */
export function liveQuery<O extends Schema, I extends Absent = undefined, E extends Errors = NoErrors>(
  definition: { input?: I; output: O; errors?: E; timeoutMs?: number } & MemberOptions,
): LiveQuery<NoInfer<I>, O, NoInfer<E>> {
  checkCallDefaults(definition)
  return member('liveQuery', definition, ['output'], ['input'])
}

/** Work that outlives its caller. Each run has an id, and a `state` that any number of peers can watch. */
export function job<
  I extends Absent = undefined,
  S extends Absent = undefined,
  O extends Absent = undefined,
  E extends Errors = NoErrors,
>(
  definition: { input?: I; state?: S; output?: O; errors?: E } & MemberOptions = {},
): Job<NoInfer<I>, NoInfer<S>, NoInfer<O>, NoInfer<E>> {
  return member('job', definition, [], ['input', 'state', 'output'])
}

/** 'namespace.member', for a member that was read from a contract, as `notes.get` is. */
export function pathOf(member: unknown): string | undefined {
  return isObject(member) && typeof member.$path === 'string' ? member.$path : undefined
}

/** One definition may be in several contracts, so each contract has a copy. */
function placed(definition: Member, path: string, errors: Errors | undefined): Member {
  const merged = errors && { errors: { ...errors, ...(definition as Partial<Method>).errors } }
  return Object.defineProperty({ ...definition, ...merged }, '$path', { value: path })
}

export function contract<M extends Members, Context extends Absent = undefined, E extends Errors = NoErrors>(
  namespace: string,
  members: M,
  options: ContractOptions<Context, E> = {},
): Contract<WithErrors<M, NoInfer<E>>, NoInfer<Context>> {
  const { context, errors, ...defaults } = options
  serviceAddress(namespace)
  checkCallDefaults(defaults)
  for (const [key, schema] of [
    ...(context === undefined ? [] : [['context', context]]),
    ...Object.entries(errors ?? {}),
  ]) {
    if (!isSchema(schema)) throw badParams(`\`${key}\` of the contract ${quote(namespace)} must be ${A_SCHEMA}.`)
  }
  for (const [name, each] of Object.entries(members)) {
    if (!/^[^.*$\s][^.*\s]*$/.test(name) || name === 'then' || name === '__proto__') {
      const rule = 'A name has no dots, spaces or *, doesn\'t start with $, and isn\'t "then" or "__proto__".'
      throw badParams(`${quote(name)} can't be a member of ${namespace}. ${rule}`)
    }
    if (!isObject(each) || !MEMBER_KIND_NAMES.includes(each.kind)) {
      throw badParams(
        `${namespace}.${name} must be made by method(), stream(), channel(), event(), state(), liveQuery() or job().`,
      )
    }
    if (context && each.kind === 'state' && each.firstPaint) {
      throw badParams(
        `${namespace}.${name} has firstPaint, which is the same for all, so it can't go with \`context\`.`,
      )
    }
  }
  const $members = Object.fromEntries(
    Object.entries(members).map(([name, each]) => [name, placed(each, `${namespace}.${name}`, errors)]),
  )
  const $context = context && { $context: context }
  return Object.freeze({ ...$members, $namespace: namespace, $members, $defaults: defaults, ...$context }) as never
}

/** A topic whose data is typed and validated. It goes wherever a topic's name does. */
export function topic<D extends Schema>(name: string, data: D): Topic<D> {
  parseTopic(name)
  if (!isSchema(data)) throw badParams(`The topic ${quote(name)} needs ${A_SCHEMA}.`)
  return Object.freeze({ name, data })
}
