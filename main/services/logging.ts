import { badParams, quote } from '../../shared/base/bus-error.js'
import { createLog } from '../../shared/base/log.js'
import type { Service } from '../../shared/peer/api.js'
import { type LogEntry, logging } from '../../shared/services/logging.js'
import { pack, sizeOf } from '../../shared/values/pack.js'
import { hostOf } from '../host/host-of.js'
import { type ContextSchema, guarded, type NativeOptions } from './common/guarded.js'

export interface LoggingOptions<Context extends ContextSchema = undefined>
  extends NativeOptions<typeof logging, Context> {
  /** How many entries `getLogs` can give. Default 1000. */
  readonly maxEntries?: number
}

export function loggingService<Context extends ContextSchema = undefined>(
  options: LoggingOptions<Context> = {},
): Service<typeof logging> {
  const { maxEntries = 1000 } = options
  if (!Number.isInteger(maxEntries) || maxEntries < 1) {
    throw badParams(`maxEntries is ${quote(maxEntries)}. Give a whole number of 1 or more.`)
  }
  return guarded(logging, options, ['maxEntries'], (service) => {
    const { logSink, sessions, endpoint } = hostOf(service.peer)
    const entries: LogEntry[] = []
    /** Set while `log` writes, so that its entry keeps message and data apart. */
    let parts: Pick<LogEntry, 'message' | 'data'> | undefined

    const stop = logSink.records.add(({ time, level, peer, scope, text }) => {
      const timestamp = new Date(time).toISOString()
      entries.push({ timestamp, level, message: text, peer, ...(scope !== undefined && { scope }), ...parts })
      if (entries.length > maxEntries) entries.shift()
    })
    service.onStop(stop)

    return {
      log({ level, message, data }, { peer }) {
        const session = sessions.get(peer.id)
        if (!session) return
        const log = createLog((_level, text) => logSink.receive(session, { level, text, dropped: 0 }))
        if (data === undefined) return log[level](message)
        // Larger data stays in the entry as the cut text of its line, which bounds the memory that a page can hold.
        parts = message.length + sizeOf(pack(data)) <= endpoint.env.limits.maxLogLength ? { message, data } : undefined
        log[level](message, data)
        parts = undefined
      },
      getLogs(params) {
        const { level, limit = Infinity } = params ?? {}
        const matching = entries.filter((entry) => level === undefined || entry.level === level)
        return matching.slice(Math.max(0, matching.length - limit))
      },
      clear() {
        entries.length = 0
      },
    }
  })
}
