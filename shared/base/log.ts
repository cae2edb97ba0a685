import { messageOf } from './bus-error.js'
import type { Clock } from './clock.js'

export const LOG_LEVELS = ['error', 'warn', 'info', 'debug'] as const
export type LogLevel = (typeof LOG_LEVELS)[number]

export type Log = Record<LogLevel, (...parts: unknown[]) => void> & {
  /** A log whose lines carry this label. */
  scope(name: string): Log
}

export type WriteLog = (level: LogLevel, text: string, scope?: string) => void

function describeError(error: Error, depth = 0): string {
  const head = `${error.name}: ${error.message}`
  const own = error.stack?.includes(error.message) ? error.stack : head
  return error.cause instanceof Error && depth < 3 ? `${own}\nCaused by ${describeError(error.cause, depth + 1)}` : own
}

/** Never throws: a log must be able to take what the bus refuses. */
function describe(part: unknown): string {
  if (typeof part !== 'object' || part === null) return messageOf(part)
  const seen = new Set<unknown>()
  const plain = (_key: string, value: unknown): unknown => {
    if (typeof value === 'bigint') return String(value)
    if (typeof value !== 'object' || value === null) return value
    if (seen.has(value)) return '[repeated]'
    seen.add(value)
    if (value instanceof Error) return describeError(value)
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`
    return value instanceof Map || value instanceof Set ? [...value] : value
  }
  try {
    return part instanceof Error ? describeError(part) : String(JSON.stringify(part, plain))
  } catch {
    return '[unprintable]'
  }
}

export function createLog(write: WriteLog, scope?: string): Log {
  const log = { scope: (name: string): Log => createLog(write, String(name)) } as Log
  for (const level of LOG_LEVELS) log[level] = (...parts): void => write(level, parts.map(describe).join(' '), scope)
  return log
}

/** Counts lines in one-second periods. */
export class LogBudget {
  private since = -Infinity
  private used = 0

  constructor(private readonly clock: Clock) {}

  take(perSecond: number): boolean {
    const now = this.clock.now()
    if (now - this.since >= 1000) [this.since, this.used] = [now, 0]
    return ++this.used <= perSecond
  }
}
