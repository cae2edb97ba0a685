import log from 'electron-log/main.js'
import type { Logger } from '../host/log-sink.js'

/** The app's own electron-log, so that its settings apply and there is one file. */
export function defaultLogger(): Logger {
  // Unpackaged, this transport would send every line to every page.
  if (log.transports.ipc) log.transports.ipc.level = false
  return log
}
