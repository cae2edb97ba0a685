import { quote } from '../../shared/base/bus-error.js'
import type { Log } from '../../shared/base/log.js'
import { didYouMean } from '../../shared/base/nearest.js'
import { isService } from '../../shared/contract/address.js'
import type { Grant } from '../../shared/contract/grant.js'
import type { Directory } from '../directory/directory.js'
import type { PeerGroup, ServiceEntry } from '../state/records.js'
import type { HostStatus } from '../state/status.js'

interface GrantTyposDeps {
  readonly report: Log
  readonly status: HostStatus
  readonly directory: Pick<Directory, 'all'>
  readonly groups: ReadonlyMap<string, PeerGroup>
}

/** The names that a grant's `call` spells out. A contract or a member can't be misspelt. */
export function spelledOut(grant: Grant | undefined): Set<string> {
  return new Set(grant?.call?.filter((entry): entry is string => typeof entry === 'string' && entry !== '*'))
}

/** Short names are all close to one another, so they are allowed fewer slips. */
function nearestTo(name: string, names: string[]): string {
  return didYouMean(name, names, name.length <= 3 ? 2 : Math.max(3, name.length / 3))
}

/** What is wrong with one name: '' for nothing, and `undefined` where it may be of a service that is still to come. */
function problemOf(name: string, entries: ServiceEntry[]): string | undefined {
  if (/:\d+$/.test(name)) {
    const [addresses, wanted] = [entries.map(({ address }) => address), name.toLowerCase()]
    if (addresses.includes(wanted)) return ''
    // Two ports of one host differ by a digit, and both may be meant.
    const port = wanted.slice(wanted.lastIndexOf(':'))
    const hint = didYouMean(
      wanted,
      addresses.filter((each) => each.endsWith(port)),
      3,
    )
    return hint ? `nobody has bound that address.${hint}` : undefined
  }
  const dot = name.indexOf('.')
  const [namespace, member] = [name.slice(0, dot), name.slice(dot + 1)]
  const services = entries.filter(({ address }) => isService(address))
  const serving = services.filter((entry) => entry.name.toLowerCase() === namespace.toLowerCase())
  if (serving.length === 0) {
    const hint = nearestTo(
      namespace,
      services.map((entry) => entry.name),
    )
    return hint ? `nobody serves ${quote(namespace)}.${hint.replace(/"\?$/, () => `.${member}"?`)}` : undefined
  }
  if (member === '*' || serving.some(({ members }) => members?.has(member))) return ''
  if (serving.some(({ members }) => !members)) return undefined
  const names = serving.flatMap((entry) => [...(entry.members?.keys() ?? [])].map((each) => `${entry.name}.${each}`))
  return `${quote(namespace)} has no such member.${didYouMean(name, names)}`
}

/** Warns, once, of each name in a grant that looks misspelt. It waits until the host knows who serves what. */
export function warnOfGrantTypos({ report, status, directory, groups }: GrantTyposDeps): void {
  status.changes.add(() => {
    const all = [...groups.values()]
    const unchecked = all.filter(({ uncheckedNames }) => uncheckedNames.size > 0)
    if (unchecked.length === 0 || !status.started || status.stopped) return
    const [entries, isBooting] = [directory.all(), all.some(({ supervisor }) => supervisor?.isBooting)]
    if (isBooting) return
    for (const { name: peer, uncheckedNames } of unchecked) {
      for (const name of uncheckedNames) {
        const problem = problemOf(name, entries)
        if (problem !== undefined) uncheckedNames.delete(name)
        if (problem) report.warn(`The grant of ${quote(peer)} lists ${quote(name)}, but ${problem}`)
      }
    }
  })
}
