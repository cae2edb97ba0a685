import type { PeerReport } from '../../shared/door/door-ops.js'
import type { Unfinished } from '../../shared/door/probe.js'
import { quote } from '../../shared/errors/bus-error.js'

export interface LeakOptions {
  /** What may stay open: a member's name, a topic pattern as it was subscribed to, or `'namespace.*'`. */
  readonly allow?: readonly string[]
  /** How long what is open gets to finish. Default 5 s. */
  readonly timeoutMs?: number
}

const DESCRIPTIONS: Record<Unfinished[0], string> = {
  call: 'an unsettled call to',
  get: 'an unsettled read of',
  send: 'an unhandled send to',
  publish: 'an unsettled publish of',
  stream: 'an open stream of',
  channel: 'an open channel to',
  subscribe: 'a subscription to',
  handler: 'a handler that outlived its caller:',
}

/** What a page or a process holds for as long as it runs. */
const LONG_LIVED: readonly Unfinished[0][] = ['subscribe', 'stream', 'channel']

function isAllowed(label: string, allow: readonly string[]): boolean {
  const name = label.toLowerCase()
  return allow
    .map((entry) => entry.toLowerCase())
    .some((entry) => entry === name || (entry.endsWith('.*') && name.startsWith(entry.slice(0, -1))))
}

/** What each peer had open when the test first met it. It goes by name, so it holds across reloads and restarts. */
export class Baseline {
  private readonly byName = new Map<string, Unfinished[]>()

  has(name: string): boolean {
    return this.byName.has(name)
  }

  add(reports: readonly PeerReport[]): void {
    for (const { peer, unfinished } of reports) if (unfinished) this.byName.set(peer.name, unfinished)
  }

  /** One line for each kind of thing that is open beyond the baseline. */
  leaks(reports: readonly PeerReport[], allow: readonly string[] = []): string[] {
    const counts = new Map<string, number>()
    for (const { peer, unfinished = [] } of reports) {
      const expected = this.byName.get(peer.name)?.map(String)
      for (const [kind, label] of unfinished) {
        const at = expected?.indexOf(String([kind, label])) ?? -1
        if (at >= 0) expected?.splice(at, 1)
        else if ((expected || !LONG_LIVED.includes(kind)) && !isAllowed(label, allow)) {
          const line = `${quote(peer.name)} has ${DESCRIPTIONS[kind]} ${label}`
          counts.set(line, (counts.get(line) ?? 0) + 1)
        }
      }
    }
    return [...counts].map(([line, count]) => (count > 1 ? `${line} (${count} times)` : line))
  }
}

export function leakError(leaks: readonly string[]): Error {
  const advice =
    'End each before the test does. If the app is meant to keep one, name it in `leaks: { allow }`, ' +
    'or call `await app.resetBaseline()` once it is open.'
  return new Error(`The test leaked:\n${leaks.map((line) => `  - ${line}\n`).join('')}${advice}`)
}
