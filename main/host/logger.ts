import electron, { ipcMain } from 'electron'
// electron-log's main entry registers an IPC handler as it loads, so of two copies the second throws. These files don't.
// @ts-expect-error It has no types.
import ElectronLogger from 'electron-log/src/core/Logger.js'
// @ts-expect-error It has no types.
import ElectronExternalApi from 'electron-log/src/main/ElectronExternalApi.js'
// @ts-expect-error It has no types.
import createDefaultLogger from 'electron-log/src/node/createDefaultLogger.js'
import type { Logger } from '../../host/state/log-sink.js'
import { noop } from '../../shared/base/async.js'
import { badParams } from '../../shared/base/bus-error.js'
import { LOG_LEVELS, type LogLevel } from '../../shared/base/log.js'

type ElectronLog = Logger & { readonly transports: { ipc?: { level: unknown } } }

/** Every copy of electron-log 5 takes lines on this channel. */
const ELECTRON_LOG_CHANNEL = '__ELECTRON_LOG__'

const instances: { default?: ElectronLog } = ElectronLogger.instances
const keptFromPages = new WeakSet<ElectronLog>()
let ownLog: ElectronLog | undefined

function loggerOf(write: (level: LogLevel, line: string) => unknown): Logger {
  return Object.fromEntries(LOG_LEVELS.map((level) => [level, (line: string) => write(level, line)])) as Logger
}

/** Unpackaged, electron-log's `ipc` transport would send every line to every page. */
function keepFromPages(log: ElectronLog): ElectronLog {
  if (!keptFromPages.has(log) && log.transports.ipc) log.transports.ipc.level = false
  keptFromPages.add(log)
  return log
}

function createOwnLog(): ElectronLog {
  const log = createDefaultLogger({ dependencies: { externalApi: new ElectronExternalApi({ electron }) } })
  // That entry is how the app's own logger is found, should the app load one later.
  delete instances.default
  return keepFromPages(log)
}

/** The app may load electron-log at any time, and may have bundled a copy of its own, so each line looks again. */
function writeToElectronLog(level: LogLevel, line: string): void {
  if (instances.default) {
    keepFromPages(instances.default)[level](line)
  } else if (ipcMain.listenerCount(ELECTRON_LOG_CHANNEL) > 0) {
    // That copy's settings are out of reach. It sends pages every line but those that are marked as a renderer's.
    const variables = { processType: 'renderer' }
    ipcMain.emit(ELECTRON_LOG_CHANNEL, {}, { data: [line], level, date: new Date(), logId: 'default', variables })
  } else {
    ownLog ??= createOwnLog()
    ownLog[level](line)
  }
}

/** A write to a closed pipe or terminal, or to a full disk, fails with an `error` event, which throws if unheard. */
function ignoreOutputErrors(): void {
  for (const stream of [process.stdout, process.stderr]) stream.off('error', noop).on('error', noop)
}

/** The host's logger: `given`, or else the app's electron-log. No failure to write a line ends the app. */
export function hostLogger(given: Logger | undefined): Logger {
  if (given !== undefined && LOG_LEVELS.some((level) => typeof given?.[level] !== 'function')) {
    throw badParams(`\`logger\` needs the functions ${LOG_LEVELS.join(', ')}, as \`console\` has.`)
  }
  ignoreOutputErrors()
  if (given) {
    return loggerOf((level, line) => {
      const written = given[level](line)
      if (written instanceof Promise) written.catch((error) => console.error('The logger threw:', error))
    })
  }
  if (instances.default) keepFromPages(instances.default)
  return loggerOf(writeToElectronLog)
}
