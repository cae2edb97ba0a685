import { useEffect, useState } from 'react'
import { badParams } from '../../shared/base/bus-error.js'
import { entryOf, isObject } from '../../shared/base/collections.js'
import type { Topic } from '../../shared/contract/contract.js'
import type { Schema } from '../../shared/contract/schema/standard.js'
import type { EventClient, OutputOf, RetainedEventClient, SubscribeOptions } from '../../shared/contract/types.js'
import type { TopicMeta } from '../../shared/features/topics/types.js'
import { isRefusal } from '../../shared/rpc/outgoing/replies.js'
import { connect } from '../connect.js'
import { useLatest } from './use-latest.js'

export type EventOptions = Omit<SubscribeOptions, 'signal'>

/** Stands for no source, so that a hook can be switched off without being called conditionally. */
type Off = null | undefined | false
type Source = EventClient<unknown> | Topic | string | Off
type Listener = (data: unknown, meta: TopicMeta) => unknown

/** A topic that is made during a render is a new object each time, so it goes by its name. */
function keyOf(source: Source): unknown {
  if (!source || typeof source === 'string' || typeof (source as EventClient<unknown>).subscribe === 'function') {
    return source
  }
  if (typeof source === 'object' && 'name' in source) return source.name
  throw badParams("Pass an event of a client, such as peer.use(notes).saved, a topic, or a pattern such as 'doc.*'.")
}

function useSubscription(source: Source, listener: Listener, options: EventOptions | undefined): void {
  const key = keyOf(source)
  const latest = useLatest({ key, source, listener, options })
  useEffect(() => {
    const { source } = latest.current
    if (!source) return
    // Between a render and its effects, the old subscription mustn't reach the new listener.
    const deliver: Listener = (data, meta) => latest.current.key !== key || latest.current.listener(data, meta)
    const handlers: SubscribeOptions = {
      onGap: (gap) => latest.current.options?.onGap?.(gap),
      onError: (error) => (latest.current.options?.onError ?? console.error)(error),
    }
    return typeof key === 'string'
      ? connect().subscribe(source as string, deliver, handlers)
      : (source as EventClient<unknown>).subscribe(deliver as (data: unknown) => unknown, handlers)
  }, [key, latest])
}

/** Calls the latest `listener` for each event, while the component is mounted. */
export function useEvent<T>(event: EventClient<T> | Off, listener: (data: T) => unknown, options?: EventOptions): void
export function useEvent<S extends Schema>(
  topic: Topic<S> | Off,
  listener: (data: OutputOf<Topic<S>>, meta: TopicMeta) => unknown,
  options?: EventOptions,
): void
export function useEvent<T = unknown>(
  pattern: string | Off,
  listener: (data: T, meta: TopicMeta) => unknown,
  options?: EventOptions,
): void
export function useEvent(
  source: Source,
  listener: (data: never, meta: never) => unknown,
  options?: EventOptions,
): void {
  if (typeof listener !== 'function') throw badParams('useEvent takes an event and a function to call with its data.')
  useSubscription(source, listener as Listener, options)
}

/** It is just another string, but the compiler prints it when it refuses an event that isn't retained. */
type NeedsRetain = 'useRetained needs an event made with { retain: true }. For any other, use useEvent.'

const warnedOf = new WeakSet<object>()

function warnUnlessRetained(key: unknown): void {
  if (!isObject(key) || 'get' in key || warnedOf.has(key)) return
  warnedOf.add(key)
  console.warn(
    "useRetained was given an event that isn't retained, so it has no value until the next one is emitted. " +
      'Declare it with event(schema, { retain: true }), or use useEvent.',
  )
}

/** The last value of each source that a mounted `useRetained` has, so that another shows it in its first render. */
const heldInPage = new Map<unknown, { users: number; value?: unknown }>()

/** The current value of a retained event or topic, or `undefined` until it has arrived. */
export function useRetained<T>(event: RetainedEventClient<T> | Off, options?: EventOptions): T | undefined
export function useRetained<S extends Schema>(
  topic: Topic<S> | Off,
  options?: EventOptions,
): OutputOf<Topic<S>> | undefined
export function useRetained<T = unknown>(
  topic: (string & NonNullable<unknown>) | Off | NeedsRetain,
  options?: EventOptions,
): T | undefined
export function useRetained(source: Source, options?: EventOptions): unknown {
  const key = keyOf(source)
  warnUnlessRetained(key)
  const inPage = (): { key: unknown; value?: unknown } => ({ key, value: heldInPage.get(key)?.value })
  const [held, hold] = useState(inPage)
  useEffect(() => {
    const entry = entryOf(heldInPage, key, () => ({ users: 0 }))
    entry.users++
    return () => {
      if (--entry.users === 0) heldInPage.delete(key)
    }
  }, [key])
  const share = (value: unknown): void => void Object.assign(heldInPage.get(key) ?? {}, { value })
  const onError: EventOptions['onError'] = (error) => {
    // The page may have lost the right to it.
    share(undefined)
    if (isRefusal(error)) hold({ key })
    ;(options?.onError ?? console.error)(error)
  }
  const take = (value: unknown): void => {
    share(value)
    hold({ key, value })
  }
  useSubscription(source, take, { ...options, onError })
  if (held.key === key) return held.value
  const next = inPage()
  hold(next)
  return next.value
}
