import { entryOf } from '../../shared/base/collections.js'
import { Listeners } from '../../shared/base/listeners.js'
import { LogBudget, type LogLevel } from '../../shared/base/log.js'
import type { HostOps, ParamsOf } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { PeerGroup, PeerSession } from './records.js'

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
  private readonly budgets = new WeakMap<PeerGroup, { budget: LogBudget; unreported: number }>()

  constructor(
    private readonly env: Environment,
    private readonly logger: Logger,
  ) {}

  write(
    { level, peer, scope: givenScope, text: given }: Omit<LogRecord, 'time'>,
    oneLine = false,
    maxLogLength = this.env.limits.maxLogLength,
  ): void {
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

  /** A line of main's. A page can cause the bus's own lines at will, by calling a handler that throws, so they count. */
  writeOwn({ group, info }: PeerSession, line: Pick<LogRecord, 'level' | 'scope' | 'text'>): void {
    if (line.scope !== 'portbus' || this.admits(group)) this.write({ ...line, peer: info.name })
  }

  receive({ group, info }: PeerSession, { level, scope, text, dropped }: ParamsOf<HostOps['log']>): void {
    if (dropped > 0) this.countDropped(group, dropped)
    else if (this.admits(group))
      this.write({ level, peer: info.name, scope, text }, isWeb(info), group.limits.maxLogLength)
  }

  /** Whether a group may log one more line now. */
  admits(group: PeerGroup): boolean {
    const allowed =
      (group.limits.maxLogsPerSecond ?? this.env.limits.maxLogsPerSecond) *
      Math.max(1, group.kind === 'utility' ? group.sessions.size : 1)
    if (this.accountOf(group).budget.take(allowed)) return true
    this.countDropped(group, 1)
    return false
  }

  private accountOf(group: PeerGroup): { budget: LogBudget; unreported: number } {
    return entryOf(this.budgets, group, () => ({ budget: new LogBudget(this.env.clock), unreported: 0 }))
  }

  private countDropped(group: PeerGroup, count: number): void {
    const account = this.accountOf(group)
    this.env.dropped.logs += count
    account.unreported += count
    if (account.unreported > count) return
    this.env.clock.after(1000, () => {
      const text = `${account.unreported} lines were dropped, past limits.maxLogsPerSecond.`
      account.unreported = 0
      this.write({ level: 'warn', peer: group.name, scope: 'portbus', text })
    })
  }
}
