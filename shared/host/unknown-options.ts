import { quote } from '../errors/bus-error.js'
import { didYouMean } from '../errors/nearest.js'
import type { Log } from '../peer/log.js'

/** Without a type checker, a misspelt option would be passed over in silence. */
export function warnOfUnknownOptions(log: Log, taker: string, given: object, known: readonly string[]): void {
  for (const name of Object.keys(given)) {
    if (known.includes(name)) continue
    log.warn(`${taker} has no option ${quote(name)}, and ignores it.${didYouMean(name, known)}`)
  }
}
