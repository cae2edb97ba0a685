import type { Page } from '@playwright/test'
import type { DriverOps, PeerReport } from '../../main/test-driver/operations.js'
import { quote } from '../../shared/base/bus-error.js'
import type { OpenWork } from '../../shared/peer/tool-hooks.js'
import type { Ask } from '../../shared/protocol/control.js'
import { isWeb } from '../../shared/protocol/identity.js'
import { until, within } from './until.js'

export interface LeakOptions {
  /** What may stay open: a member's name, a topic pattern as it was subscribed to, or `'namespace.*'`. */
  readonly allow?: readonly string[]
  /** How long what is open gets to finish. Default 5 s. */
  readonly timeoutMs?: number
}

const FINISH_MS = 5000
const SETTLE_MS = 1500
const ADVICE =
  'End each before the test does. If the app is meant to keep one, name it in `leaks: { allow }`, ' +
  'or call `await app.resetBaseline()` once it is open.'

const DESCRIPTIONS: Record<OpenWork[0], string> = {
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
const LONG_LIVED: readonly OpenWork[0][] = ['subscribe', 'stream', 'channel']

function isAllowed(label: string, allow: readonly string[]): boolean {
  const name = label.toLowerCase()
  return allow
    .map((entry) => entry.toLowerCase())
    .some((entry) => entry === name || (entry.endsWith('.*') && name.startsWith(entry.slice(0, -1))))
}

/** Gives a page's framework the time to mount what it has. */
function idle(page: Page): Promise<unknown> {
  const idled = page.evaluate(`new Promise((done) => requestIdleCallback(() => done(), { timeout: ${SETTLE_MS} }))`)
  return within(
    idled.catch(() => {}),
    SETTLE_MS,
  )
}

/** Compares what peers have open with a baseline. That goes by name, so it holds across reloads and restarts. */
export class LeakWatch {
  private readonly baseline = new Map<string, OpenWork[]>()
  /** The pages that are known to have finished starting. Until then, what one opens is part of its start. */
  private readonly settled = new Set<string>()

  constructor(private readonly ask: Ask<DriverOps>) {}

  async beginTest(): Promise<void> {
    const reports = await this.ask('unfinished', {})
    this.baseline.clear()
    this.accept(reports.filter(({ peer }) => !isWeb(peer) || this.settled.has(peer.name)))
  }

  async acceptAll(): Promise<void> {
    for (const { peer } of await this.ask('unfinished', {})) this.settled.add(peer.name)
    await this.beginTest()
  }

  /** Takes a new window's baseline, once it awaits no call and has stopped opening things. */
  async meet(name: string, page: Page): Promise<void> {
    if (this.baseline.has(name)) return
    let reports: PeerReport[] = []
    await until(async () => {
      const earlier = JSON.stringify(reports)
      await idle(page)
      reports = await this.ask('unfinished', { name })
      const isCalm = reports.every(({ unfinished }) => unfinished?.every(([kind]) => LONG_LIVED.includes(kind)))
      return (isCalm && JSON.stringify(reports) === earlier) || undefined
    }, SETTLE_MS)
    this.accept(reports)
    // Main and the workers were still starting too, until the app showed its first window.
    if (this.settled.size === 0) this.accept((await this.ask('unfinished', {})).filter(({ peer }) => !isWeb(peer)))
    this.settled.add(name)
  }

  async check({ allow = [], timeoutMs = FINISH_MS }: LeakOptions): Promise<void> {
    let leaks: string[] = []
    await until(async () => {
      leaks = this.leaksIn(await this.ask('unfinished', {}), allow)
      return leaks.length === 0 || undefined
    }, timeoutMs)
    if (leaks.length > 0) throw new Error(`The test leaked:\n${leaks.map((line) => `  - ${line}\n`).join('')}${ADVICE}`)
  }

  private accept(reports: readonly PeerReport[]): void {
    for (const { peer, unfinished } of reports) if (unfinished) this.baseline.set(peer.name, unfinished)
  }

  /** One line for each kind of thing that is open beyond the baseline. */
  private leaksIn(reports: readonly PeerReport[], allow: readonly string[]): string[] {
    const counts = new Map<string, number>()
    for (const { peer, unfinished = [] } of reports) {
      const expected = this.baseline.get(peer.name)?.map(String)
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
