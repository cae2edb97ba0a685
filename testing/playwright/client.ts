import type { JobRequest } from '../../main/test-driver/jobs.js'
import type { DriverOps, EventItem, RemoteRead } from '../../main/test-driver/operations.js'
import { deferred, markHandled } from '../../shared/base/async.js'
import { iteratorOf } from '../../shared/base/async-queue.js'
import { BusError } from '../../shared/base/bus-error.js'
import type { AnyContract, BusEvent, Member, Method } from '../../shared/contract/contract.js'
import type { Run } from '../../shared/contract/job.js'
import type {
  Client,
  Feed,
  InputOf,
  JobClient,
  OpenChannel,
  OutputOf,
  SubscribeOptions,
} from '../../shared/contract/types.js'
import type { ParamsOf } from '../../shared/protocol/control.js'
import { CALL, CHANNEL, type Kind, STREAM } from '../../shared/protocol/frames.js'
import { checkListener } from '../../shared/rpc/outgoing/feed.js'
import type { TestJob } from './jobs.js'
import { testJob } from './jobs.js'

export type InvokeOptions = ParamsOf<DriverOps['invoke']>['options']

type MainMethod<M> = (
  ...args: undefined extends InputOf<M>
    ? [params?: InputOf<M>, options?: InvokeOptions]
    : [params: InputOf<M>, options?: InvokeOptions]
) => Promise<OutputOf<M>>

/** A contract's methods, streams, channels, events and jobs, used as main. */
export type MainClient<C extends AnyContract, M = C['$members']> = {
  readonly [Name in keyof M as M[Name] extends Pick<Method, 'kind'> ? Name : never]: MainMethod<M[Name]>
} & {
  readonly [Name in keyof M as M[Name] extends { kind: 'stream' | 'channel' | 'event' }
    ? Name
    : never]: Client<C>[Name & keyof Client<C>]
} & {
  readonly [Name in keyof M as M[Name] extends { kind: 'job' } ? Name : never]: Client<C>[Name &
    keyof Client<C>] extends JobClient<infer _Args, infer Input, infer State, infer Output>
    ? TestJob<InputOf<M[Name]>, Run<Input, State, Output>, Output>
    : never
}

export interface ClientDeps {
  job(request: JobRequest): Promise<unknown>
  invoke(name: string, params: unknown, options: InvokeOptions): Promise<unknown>
  /** Opens an exchange with the app. It ends with `signal`, and with the test. */
  open(kind: Kind, read: RemoteRead, signal: AbortSignal): Promise<{ readonly opened: unknown }>
}

type Aim = Pick<RemoteRead, 'name' | 'peer' | 'context'>
type ReadOptions = Partial<Pick<RemoteRead, 'peer' | 'priority'>> & { readonly signal?: AbortSignal }

/** The link to the app may be still to come, and the reader has its iterator at once. */
function openItems<T>(
  deps: ClientDeps,
  kind: Kind,
  read: RemoteRead,
  signal: AbortSignal | undefined,
): OpenChannel<unknown, T> {
  const left = new AbortController()
  const opening = markHandled(deps.open(kind, read, AbortSignal.any(signal ? [signal, left.signal] : [left.signal])))
  const remote = <R>(use: (channel: OpenChannel<unknown, T>) => R): Promise<Awaited<R>> =>
    opening.then(({ opened }) => use(opened as OpenChannel<unknown, T>)) as Promise<Awaited<R>>
  const next = (): Promise<IteratorResult<T, undefined>> =>
    remote((items) => items.next()).catch((error) => {
      if (left.signal.aborted) return { done: true, value: undefined }
      throw error
    })
  return Object.assign(
    iteratorOf(next, () => left.abort()),
    {
      send: (item: unknown) => markHandled(remote((channel) => channel.send(item))),
      end: () => void markHandled(remote((channel) => channel.end())),
    },
  )
}

function openEvents(deps: ClientDeps, read: RemoteRead, { signal, onGap }: SubscribeOptions): Feed<unknown> {
  const items = openItems<EventItem>(deps, STREAM, read, signal)
  const ready = deferred()
  const cancelled = new BusError('CANCELLED', `The subscription to ${read.name} was cancelled.`)
  items.next().then(({ done }) => (done ? ready.reject(cancelled) : ready.resolve()), ready.reject)
  const next = async (): Promise<IteratorResult<unknown, undefined>> => {
    try {
      await ready.promise
      for (let step = await items.next(); !step.done; step = await items.next()) {
        if (!step.value.gap) return { done: false, value: step.value.data }
        onGap?.(step.value.gap)
      }
    } catch (error) {
      if ((error as BusError).code !== 'CANCELLED') throw error
    }
    return { done: true, value: undefined }
  }
  return Object.assign(
    iteratorOf(next, () => items.return?.()),
    { ready: ready.promise },
  )
}

function eventClient(deps: ClientDeps, member: BusEvent, aim: Aim, key?: unknown): object {
  const read = { ...aim, how: 'events', params: key } as const
  const subscribe = (
    listener?: ((data: unknown) => unknown) | SubscribeOptions,
    options?: SubscribeOptions,
  ): unknown => {
    checkListener(listener, options)
    if (typeof listener !== 'function') return openEvents(deps, read, listener ?? {})
    const feed = openEvents(deps, read, options ?? {})
    const listen = async (): Promise<void> => {
      for await (const data of feed) {
        // Without `onError`, what a listener throws is unhandled, and so fails the test.
        new Promise((resolve) => resolve(listener(data))).catch(options?.onError)
      }
    }
    listen().catch((error) => options?.onError?.(error))
    return Object.assign(() => void feed.return?.(), { ready: feed.ready })
  }
  const get = async (): Promise<unknown> =>
    (await deps.open(CALL, { ...read, how: 'retained' }, new AbortController().signal)).opened
  return { subscribe, [Symbol.asyncIterator]: () => subscribe(), ...(member.retain && { get }) }
}

function memberClient(deps: ClientDeps, member: Member, aim: Aim): unknown {
  const { name, ...defaults } = aim
  if (member.kind === 'method')
    return (params: unknown, options?: InvokeOptions) => deps.invoke(name, params, { ...defaults, ...options })
  if (member.kind === 'job') return testJob(deps.job, aim)
  if (member.kind === 'event') {
    const keyless = eventClient(deps, member, aim)
    return member.key ? { ...keyless, for: (key: unknown) => eventClient(deps, member, aim, key) } : keyless
  }
  const how = member.kind
  if (how !== 'stream' && how !== 'channel') return undefined
  return (params: unknown, { signal, peer = aim.peer, priority }: ReadOptions = {}) =>
    openItems(deps, how === 'stream' ? STREAM : CHANNEL, { ...aim, how, params, peer, priority }, signal)
}

export function mainClient<C extends AnyContract>(
  deps: ClientDeps,
  contract: C,
  options: Omit<Aim, 'name'>,
): MainClient<C> {
  const members = Object.entries(contract.$members).map(([member, definition]) => [
    member,
    memberClient(deps, definition, { ...options, name: `${contract.$namespace}.${member}` }),
  ])
  return Object.fromEntries(members.filter(([, client]) => client !== undefined))
}
