import { useInsertionEffect, useRef } from 'react'

/** The value from the last committed render. It is current before any effect runs. */
export function useLatest<T>(value: T): { readonly current: T } {
  const latest = useRef(value)
  useInsertionEffect(() => {
    latest.current = value
  })
  return latest
}
