import { join } from 'node:path'
import { app, type UtilityProcess, utilityProcess } from 'electron'

export function forkBareWorker(): UtilityProcess {
  return utilityProcess.fork(join(app.getAppPath(), 'bare-worker.js'))
}
