import { useCallback, useEffect, useMemo, useRef, useSyncExternalStore } from 'react'
import { noop, soon } from '../../shared/base/async.js'
import { badParams } from '../../shared/base/bus-error.js'
import { isPlain } from '../../shared/base/collections.js'
import { CONTEXT_SERIAL, type Live, type LiveStatus } from '../../shared/contract/live.js'
import type { CaughtError } from '../../shared/values/failure.js'

export interface LiveState<T> {
  /** `undefined` until there is one. */
  readonly value: T | undefined
  readonly status: LiveStatus
  readonly error: CaughtError | undefined
}

export interface UseLiveOptions<T, Selected = T> {
  /** The component renders only when what this picks changes. An array or an object is compared item by item. */
  readonly select?: (value: T) => Selected
  /** While a new source loads, goes on showing the last one's value. */
  readonly keepPrevious?: boolean
}

type Source = Live<unknown> & { readonly [CONTEXT_SERIAL]?: number }

const OFF: LiveState<never> = { value: undefined, status: 'idle', error: undefined }

function isShallowEqual(one: unknown, other: unknown): boolean {
  if (Object.is(one, other)) return true
  if (!((Array.isArray(one) && Array.isArray(other)) || (isPlain(one) && isPlain(other)))) return false
  const keys = Object.keys(one)
  const isSame = (key: string): boolean => key in other && Object.is(Reflect.get(one, key), Reflect.get(other, key))
  return keys.length === Object.keys(other).length && keys.every(isSame)
}

/** A state, a live query or a job's run, while the component is mounted. With `null`, `undefined` or `false` it is off. */
export function useLive<T, Selected = T>(
  source: Live<T> | null | undefined | false,
  options?: UseLiveOptions<T, Selected>,
): LiveState<Selected>
export function useLive(
  source: Source | null | undefined | false,
  { select, keepPrevious }: UseLiveOptions<unknown> = {},
): LiveState<unknown> {
  if (source && !(typeof source === 'object' && 'status' in source && typeof source.subscribe === 'function'))
    throw badParams('useLive takes a live value of a client, such as api.list or api.search.for(text).')
  /** What the last committed render showed, and whose value that was. */
  const committed = useRef<{ state: LiveState<unknown>; from: unknown; serial: unknown }>(undefined)

  const subscribe = useCallback(
    (onChange: () => void) => {
      if (!source) return noop
      const unsubscribe = source.subscribe(onChange, { onStatus: onChange })
      // React unsubscribes and subscribes again in one go, in StrictMode and when one component replaces another.
      // Ending the old subscription after that keeps the mirror and its value.
      return () => soon(unsubscribe)
    },
    [source],
  )

  const read = useMemo(() => {
    let last: { raw: unknown; selected: unknown } | undefined
    let state = committed.current?.state
    return (): LiveState<unknown> => {
      if (!source) return OFF
      const { value: raw, error } = source
      // It is about to be subscribed to.
      const status = source.status === 'idle' ? 'loading' : source.status
      if (!last || !Object.is(last.raw, raw)) {
        const selected = select && raw !== undefined ? select(raw) : raw
        last = { raw, selected: select && isShallowEqual(selected, state?.value) ? state?.value : selected }
      }
      const previous = committed.current
      // A value from before a change of context may be another user's.
      const mayKeep = keepPrevious && previous?.from !== source && previous?.serial === source[CONTEXT_SERIAL]
      const value = mayKeep && raw === undefined && status === 'loading' ? previous?.state.value : last.selected
      if (!state || !Object.is(state.value, value) || state.status !== status || state.error !== error)
        state = { value, status, error }
      return state
    }
  }, [source, select, keepPrevious])

  const state = useSyncExternalStore(subscribe, read, read)
  useEffect(() => {
    const isKept = source && source.value === undefined && state.value !== undefined && committed.current
    committed.current = isKept
      ? { ...isKept, state }
      : { state, from: source, serial: source ? source[CONTEXT_SERIAL] : undefined }
  }, [source, state])
  return state
}
