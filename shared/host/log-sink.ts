import type { HostOps, ParamsOf } from '../peer/control.js'
import type { Core } from '../peer/core.js'
import { isWeb } from '../peer/identity.js'
import { LogBudget, type LogLevel } from '../peer/log.js'
import { entryOf } from '../support/collections.js'
import { Listeners } from '../support/listeners.js'
import type { Member } from './members/member.js'
import type { Place } from './members/place.js'

/** Where the host's log goes. `console` and electron-log both fit. */
export type Logger = Record<LogLevel, (line: string) => unknown>

export interface LogRecord {
  /** As `Date.now()`. */
  readonly time: number
  readonly level: LogLevel
  readonly peer: string
  readonly scope?: string
  readonly text: string
}

const MAX_SCOPE_LENGTH = 64
const ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\t' }

/** Control characters could start a line of their own, or repaint a terminal. */
function escapeControls(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (char) => ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** Takes every peer's lines to the one logger, each under the name that the host gave its writer. */
export class LogSink {
  readonly records: Listeners<LogRecord> = new Listeners((error) => console.error(error))
  private readonly budgets = new WeakMap<Place, { budget: LogBudget; unreported: number }>()

  constructor(
    private readonly core: Core,
    private readonly logger: Logger,
  ) {}

  write({ level, peer, scope: givenScope, text: given }: Omit<LogRecord, 'time'>, oneLine = false): void {
    const { maxLogLength } = this.core.limits
    const text = given.length > maxLogLength ? `${given.slice(0, maxLogLength)}…` : given
    const scope = givenScope?.slice(0, MAX_SCOPE_LENGTH)
    const label = escapeControls(scope === undefined ? `[${peer}]` : `[${peer}] (${scope})`)
    const lines = (oneLine ? [text] : text.split(/\r?\n/)).map(escapeControls)
    try {
      this.logger[level](`${label} ${lines.join(`\n    ${label} | `)}`)
    } catch (error) {
      console.error('The logger threw:', error)
    }
    this.records.emit({ time: Date.now(), level, peer, scope, text })
  }

  receive({ place, info }: Member, { level, scope, text, dropped }: ParamsOf<HostOps['log']>): void {
    if (dropped > 0) this.countDropped(place, dropped)
    else if (this.admits(place)) this.write({ level, peer: info.name, scope, text }, isWeb(info))
  }

  /** Whether a place may log one more line now. */
  admits(place: Place): boolean {
    const allowed = this.core.limits.maxLogsPerSecond * Math.max(1, place.kind === 'utility' ? place.members.size : 1)
    if (this.accountOf(place).budget.take(allowed)) return true
    this.countDropped(place, 1)
    return false
  }

  private accountOf(place: Place): { budget: LogBudget; unreported: number } {
    return entryOf(this.budgets, place, () => ({ budget: new LogBudget(this.core.clock), unreported: 0 }))
  }

  private countDropped(place: Place, count: number): void {
    const account = this.accountOf(place)
    this.core.dropped.logs += count
    account.unreported += count
    if (account.unreported > count) return
    this.core.clock.after(1000, () => {
      const text = `${account.unreported} lines were dropped, past limits.maxLogsPerSecond.`
      account.unreported = 0
      this.write({ level: 'warn', peer: place.name, scope: 'portbus', text })
    })
  }
}
