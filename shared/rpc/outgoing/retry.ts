import type { RetryOptions } from '../../contract/contract.js'
import { codeOf } from '../../values/failure.js'

const RETRIED_BY_DEFAULT = ['TIMEOUT', 'PEER_GONE']

/** The wait before another attempt, or `undefined` if `retry` allows none. */
export function retryDelayOf(retry: RetryOptions | undefined, attempts: number, error: unknown): number | undefined {
  if (!retry || attempts >= retry.attempts) return undefined
  if (!(retry.on ?? RETRIED_BY_DEFAULT).includes(codeOf(error) ?? '')) return undefined
  return (retry.delayMs ?? 0) * (retry.backoff ?? 1) ** (attempts - 1)
}
