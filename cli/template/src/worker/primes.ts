import { setImmediate } from 'node:timers/promises'
import { implement } from 'portbus'
import { primes } from '../shared/contracts.js'

export const primesService = implement(primes, () => ({
  async count({ limit }, call) {
    let found = 0
    for (let n = 2; n <= limit; n++) {
      if (isPrime(n)) found++
      if (n % 50_000 !== 0) continue
      call.progress(n / limit)
      // A turn of the event loop lets the progress out, and a cancellation in.
      await setImmediate()
      call.signal.throwIfAborted()
    }
    return found
  },
}))

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) {
    if (n % divisor === 0) return false
  }
  return true
}
