import type { MaybePromise } from '../base/async.js'
import type { CaughtError } from '../values/failure.js'
import type {
  AnyContract,
  BusEvent,
  CallDefaults,
  Channel,
  Errors,
  Job,
  LiveQuery,
  Method,
  State,
  Stream,
} from './contract.js'
import type { JobOptions, Run } from './job.js'
import type { Live, OwnedKey, OwnedState, SetOptimistic, StateOptions, Update } from './live.js'
import type { PeerInfo } from './peer-info.js'
import type { Input, Output, Schema } from './schema/standard.js'

type In<S> = S extends Schema ? Input<S> : undefined
// biome-ignore lint/suspicious/noConfusingVoidType: a method without `output` resolves to nothing
type Out<S> = S extends Schema ? Output<S> : void
type Args<S, Options> = S extends Schema
  ? undefined extends Input<S>
    ? [params?: Input<S>, options?: Options]
    : [params: Input<S>, options?: Options]
  : [
      params?: null | Record<string, 'This takes no params, and its options come second: (undefined, { … })'>,
      options?: Options,
    ]
type DataArgs<S> = undefined extends In<S> ? [data?: In<S>] : [data: In<S>]

/** What a caller passes to a contract's member. */
export type InputOf<M> = M extends { readonly input: infer I } ? In<I> : never

/** What a caller gets from a contract's member: a result, an item or an event's data. */
export type OutputOf<M> = M extends
  | { readonly output: infer S }
  | { readonly item: infer S }
  | { readonly receive: infer S }
  | { readonly data: infer S }
  ? Out<S>
  : never

/** A peer's name, a `call.peer`, or in main a window that was attached. */
export type Target = string | PeerInfo | object

export interface UseOptions {
  /** Which peer to call, where several serve the contract. */
  readonly peer?: Target
  /** Acts for someone, from main or a utility process. In a page it does nothing. */
  readonly context?: unknown
}

export interface StreamOptions {
  readonly signal?: AbortSignal
  /** In a pool's queue, higher goes first. Default 0. */
  readonly priority?: number
  /** Which peer to call, where several windows serve the address. */
  readonly peer?: Target
}

export interface CallOptions<Progress = unknown> extends StreamOptions, CallDefaults {
  readonly onProgress?: (progress: Progress) => void
  /** Shows a guess at the call's effect in this peer's mirrors, at once, until the real effect is there. */
  readonly optimistic?: (set: SetOptimistic) => void
}

/** Says that a subscriber may have missed events. */
export type Gap = { readonly reason: 'overflow'; readonly missed: number } | { readonly reason: 'reconnected' }

export interface SubscribeOptions {
  readonly signal?: AbortSignal
  readonly onGap?: (gap: Gap) => void
  /** Gets what the listener throws, data that fails its schema, and the error that ends the subscription. */
  readonly onError?: (error: CaughtError) => void
}

export interface Unsubscribe {
  (): void
  /** Resolves once the serving end has the subscription. It never rejects unhandled. */
  readonly ready: Promise<void>
}

/** A subscription to read with `for await`. It starts at once, and `break` ends it. */
export interface Feed<T> extends AsyncIterableIterator<T> {
  readonly ready: Promise<void>
}

export interface EventClient<T> extends AsyncIterable<T> {
  subscribe(listener: (data: T) => unknown, options?: SubscribeOptions): Unsubscribe
  subscribe(options?: SubscribeOptions): Feed<T>
}

export interface RetainedEventClient<T> extends EventClient<T> {
  /** The last value, or `undefined` before the first. */
  get(options?: CallOptions): Promise<T | undefined>
}

/** A member that has a value or events for each key. */
export interface Keyed<Key, T> {
  /** The same object for keys with the same content. */
  for(key: Key): T
}

type KeyedBy<K, T> = [K] extends [Schema] ? Keyed<In<K>, T> : T

export interface OpenChannel<Send, Receive> extends AsyncIterableIterator<Receive> {
  /** Resolves once the item has left, which waits for a slow handler. */
  send(item: Send): Promise<void>
  /** Ends the handler's `call.incoming`. Its items keep coming. */
  end(): void
}

/** A query whose input may be left out is itself the live value for none. */
type QueryClient<I, T> = (undefined extends In<I> ? T : unknown) & { for(...input: DataArgs<I>): T }

export interface StartOptions extends Omit<CallOptions, 'onProgress' | 'priority' | 'peer'> {
  /** Default: a random one. A run that has this id and hasn't ended is joined, if its input and context are equal. */
  readonly id?: string
  /** Where an ended run has the id, goes on from that run's last state. */
  readonly resume?: boolean
}

type RunCallOptions = Omit<StartOptions, 'id' | 'resume'>

/** A job's runs, as a caller reaches them. Its functions work unbound. */
export interface JobClient<StartArgs extends unknown[], Input, State, Output> {
  /** Resolves to the run's id once it is queued, and for a durable job on disk. Leaving doesn't cancel it. */
  start(...args: StartArgs): Promise<string>
  /** One run, or `null` while there is none with that id. */
  for(id: string): Live<Run<Input, State, Output> | null>
  /** Every run that the caller may see, oldest first. */
  readonly runs: Live<readonly Run<Input, State, Output>[]>
  /** It has no deadline, and rejects with the run's error, `CANCELLED` or `JOB_NOT_FOUND`. `signal` ends only the wait. */
  result(id: string, options?: Pick<CallOptions, 'signal' | 'timeoutMs'>): Promise<Output>
  /** It does nothing to a run that has ended. */
  cancel(id: string, options?: RunCallOptions): Promise<void>
  /** Forgets the run, and cancels it if it hasn't ended. */
  remove(id: string, options?: RunCallOptions): Promise<void>
}

type ClientMember<M> =
  M extends Method<infer I, infer O, unknown, infer P>
    ? (...args: Args<I, CallOptions<Out<P>>>) => Promise<Out<O>>
    : M extends Stream<infer I, infer Item, unknown>
      ? (...args: Args<I, StreamOptions>) => AsyncIterableIterator<Out<Item>>
      : M extends Channel<infer I, infer S, infer R, unknown>
        ? (...args: Args<I, StreamOptions>) => OpenChannel<In<S>, Out<R>>
        : M extends BusEvent<infer D, infer Retain, infer K>
          ? KeyedBy<K, Retain extends true ? RetainedEventClient<Out<D>> : EventClient<Out<D>>>
          : M extends State<infer D, infer K>
            ? KeyedBy<K, Live<Output<D>>>
            : M extends LiveQuery<infer I, infer O, unknown>
              ? QueryClient<I, Live<Output<O>>>
              : M extends Job<infer I, infer S, infer O, unknown>
                ? JobClient<Args<I, StartOptions>, Params<I>, Params<S>, Out<O>>
                : never

type ClientMembers<M> = { readonly [Name in keyof M]: ClientMember<M[Name]> }

export type Client<C extends AnyContract> = ClientMembers<C['$members']> & {
  /** The name of the peer that this client is tied to, if any. */
  readonly $peer: string | undefined
}

/** A handler's view of the exchange that it serves. Its members work when destructured. */
export interface Call<E = Errors, Progress = unknown, Context = unknown> {
  readonly peer: PeerInfo
  /** The caller's context, parsed by the contract's schema. Without a schema it is `undefined`. */
  readonly context: Context
  /** A client whose calls carry the caller's whole context, end if this one is cancelled, and share its deadline. */
  use<C extends AnyContract>(contract: C, options?: UseOptions): Client<C>
  /** Aborts when the caller cancels, times out or goes away. */
  readonly signal: AbortSignal
  remainingMs(): number
  progress(progress: Progress): void
  /** Throws one of the member's own errors. */
  fail<Code extends keyof E & string>(code: Code, ...rest: [...DataArgs<E[Code]>, message?: string]): never
}

export interface ChannelCall<Incoming, E = Errors, Context = unknown> extends Call<E, never, Context> {
  readonly incoming: AsyncIterableIterator<Incoming>
}

export interface QueryCall<E = Errors, Context = unknown> extends Omit<Call<E, never, Context>, 'progress'> {
  /** Runs the query again when the service invalidates any of these tags. */
  dependsOn(...tags: string[]): void
}

/** What a job's handler is given. `peer` and `context` are those of whoever started the run. */
export interface JobCall<State = unknown, E = Errors, Context = unknown, Next = State>
  extends Omit<Call<E, never, Context>, 'progress'> {
  readonly id: string
  /** The latest state. It is frozen. */
  readonly state: State
  /** Whether `state` began as an earlier handler left it: after a crash, a stop or a quit, or by `resume`. */
  readonly resumed: boolean
  /** Its reason's `code` is `CANCELLED` for a cancel, and `PEER_GONE` for a stop or a quit. */
  readonly signal: AbortSignal
  /** Throws on a state that the schema refuses. Once the run has ended, it does nothing. */
  set(update: Update<State, Next>): void
  /** Resolves once a durable run would go on from the present state. */
  checkpoint(): Promise<void>
}

type Params<S> = S extends Schema ? Output<S> : undefined
type Items<S> = MaybePromise<AsyncIterable<In<S>> | Iterable<In<S>>>

/** What `call.context` is in a contract's handlers. */
export type ContextOf<C> = C extends { readonly $context?: infer S }
  ? [Exclude<S, undefined>] extends [never]
    ? undefined
    : Params<Exclude<S, undefined>>
  : undefined

/** What a caller wants of a member. The last three are a job's. */
export type Action = 'call' | 'subscribe' | 'start' | 'cancel' | 'remove'

/** What `authorize` sees, whatever the member. */
export interface AuthorizeCallOf<Name, Input, Context, E> extends Omit<Call<E, never, Context>, 'progress'> {
  /** 'namespace.member'. */
  readonly name: string
  readonly method: Name
  /** The parsed input, or a keyed member's key. */
  readonly params: Input
  readonly action: Action
  // biome-ignore lint/suspicious/noExplicitAny: the author says what a member's `meta` is
  readonly meta: any
  /** For a job: the run that this is about. */
  readonly run?: { readonly id: string; readonly context: Context }
}

type GuardedParams<M> = M extends { readonly key: infer K extends Schema }
  ? Output<K>
  : M extends { readonly input: infer I }
    ? Params<I>
    : undefined

type AuthorizeCalls<M, Context> = {
  [Name in keyof M & string]: AuthorizeCallOf<
    Name,
    GuardedParams<M[Name]>,
    Context,
    M[Name] extends { readonly errors: infer E } ? E : Record<never, Schema>
  >
}[keyof M & string]

/** What `authorize` sees. Testing `method` narrows `params`. */
export type AuthorizeCall<C extends AnyContract = AnyContract> = string extends keyof C['$members']
  ? // biome-ignore lint/suspicious/noExplicitAny: without a contract, the author says what the params are
    AuthorizeCallOf<string, any, unknown, Errors>
  : AuthorizeCalls<C['$members'], ContextOf<C>>

type Handler<M, Context> =
  M extends Method<infer I, infer O, infer E, infer P>
    ? (
        params: Params<I>,
        call: Call<E, P extends Schema ? In<P> : never, Context>,
      ) => O extends Schema ? MaybePromise<In<O>> : unknown
    : M extends Stream<infer I, infer Item, infer E>
      ? (params: Params<I>, call: Call<E, never, Context>) => Items<Item>
      : M extends Channel<infer I, infer S, infer R, infer E>
        ? (params: Params<I>, call: ChannelCall<Out<S>, E, Context>) => Items<R>
        : M extends LiveQuery<infer I, infer O, infer E>
          ? (params: Params<I>, call: QueryCall<E, Context>) => MaybePromise<In<O>>
          : M extends Job<infer I, infer S, infer O, infer E>
            ? (
                params: Params<I>,
                job: JobCall<Params<S>, E, Context, In<S> | Params<S>>,
              ) => O extends Schema ? MaybePromise<In<O>> : unknown
            : never

type HandlerMembers<M, Context> = {
  [Name in keyof M as M[Name] extends BusEvent | State ? never : Name]: Handler<M[Name], Context>
}
export type Handlers<C extends AnyContract> = HandlerMembers<C['$members'], ContextOf<C>>

type Emit<D> = (...args: DataArgs<D>) => void

interface RetainedKey {
  /** Forgets this key's retained value. */
  clear(): void
}

type EmitterMembers<M> = {
  readonly [Name in keyof M as M[Name] extends BusEvent ? Name : never]: M[Name] extends BusEvent<
    infer D,
    infer Retain,
    infer K
  >
    ? KeyedBy<K, Emit<D> & ([K, Retain] extends [Schema, true] ? RetainedKey : unknown)>
    : never
}
export type Emitters<C extends AnyContract> = EmitterMembers<C['$members']>

type StateNames<M> = { [Name in keyof M]: M[Name] extends State ? Name : never }[keyof M]
/** A state takes what its schema accepts, and what it gives. */
type Settable<D> = Input<D> | Output<D>

type OwnedStateMembers<M> = {
  readonly [Name in StateNames<M>]: M[Name] extends State<infer D, infer K>
    ? [K] extends [Schema]
      ? Keyed<In<K>, OwnedKey<Output<D>, Settable<D>>>
      : OwnedState<Output<D>, Settable<D>>
    : never
}
export type OwnedStates<C extends AnyContract> = OwnedStateMembers<C['$members']>

type StateOptionMembers<M> = {
  readonly [Name in StateNames<M>]: M[Name] extends State<infer D, infer K>
    ? StateOptions<Params<K>, Output<D>, Settable<D>>
    : never
}
export type StatesOptions<C extends AnyContract> = StateOptionMembers<C['$members']>

type JobOptionMembers<M> = {
  readonly [Name in keyof M as M[Name] extends Job ? Name : never]?: M[Name] extends Job<
    Schema | undefined,
    infer S,
    Schema | undefined,
    unknown
  >
    ? JobOptions<In<S> | Params<S>>
    : never
}
export type JobsOptions<C extends AnyContract> = JobOptionMembers<C['$members']>
