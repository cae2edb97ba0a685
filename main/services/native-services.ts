import { badParams, quote } from '../../shared/base/bus-error.js'
import type { AnyService } from '../../shared/peer/api.js'
import { clipboardService } from './clipboard.js'
import { dialogService } from './dialog.js'
import { type FileOptions, fileService } from './file/service.js'
import { type LoggingOptions, loggingService } from './logging.js'
import { type StorageOptions, storageService } from './storage/service.js'
import { systemService } from './system.js'
import { windowService } from './window.js'

export interface NativeServicesOptions {
  readonly storage?: StorageOptions
  readonly file?: FileOptions
  readonly logging?: LoggingOptions
}

const KEYS = ['storage', 'file', 'logging']

/** All seven services, to register. A window still reaches only those that its grant names. */
export function nativeServices(options: NativeServicesOptions = {}): AnyService[] {
  const unknown = Object.keys(options).find((key) => !KEYS.includes(key))
  if (unknown !== undefined) {
    const form = '{ storage: { path }, file: { roots, remember }, logging: { maxEntries } }'
    throw badParams(`nativeServices has no option ${quote(unknown)}. It takes ${form}.`)
  }
  return [
    // First, so that it has what the others log as they start.
    loggingService(options.logging),
    systemService(),
    storageService(options.storage),
    fileService(options.file),
    dialogService(),
    clipboardService(),
    windowService(),
  ]
}
