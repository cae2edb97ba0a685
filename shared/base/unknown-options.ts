import { quote } from './bus-error.js'
import type { Log } from './log.js'
import { didYouMean } from './nearest.js'

/** Without a type checker, a misspelt option would be passed over in silence. */
export function warnOfUnknownOptions(log: Log, taker: string, given: object, known: readonly string[]): void {
  for (const name of Object.keys(given)) {
    if (known.includes(name)) continue
    log.warn(`${taker} has no option ${quote(name)}, and ignores it.${didYouMean(name, known)}`)
  }
}
