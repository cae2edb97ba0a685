import { setTimeout as delay } from 'node:timers/promises'

/** How long the fixtures wait for the app, unless told otherwise. */
const WAIT_MS = 15_000

export interface WaitOptions {
  /** Default 15 s. */
  readonly timeoutMs?: number
}

/** Asks until `attempt` gives something, or else for `timeoutMs`. */
export async function until<T>(attempt: () => Promise<T | undefined>, timeoutMs = WAIT_MS): Promise<T | undefined> {
  const dueAt = performance.now() + timeoutMs
  for (let pauseMs = 5; ; pauseMs = Math.min(100, pauseMs * 2)) {
    const found = await attempt()
    if (found !== undefined || performance.now() >= dueAt) return found
    await delay(pauseMs)
  }
}

/** What `work` gives, or `undefined` after `timeoutMs`. */
export async function within<T>(work: Promise<T>, timeoutMs = WAIT_MS): Promise<T | undefined> {
  const done = new AbortController()
  try {
    return await Promise.race([work, delay(timeoutMs, undefined, { signal: done.signal })])
  } finally {
    done.abort()
  }
}
