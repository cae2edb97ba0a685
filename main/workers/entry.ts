import { existsSync } from 'node:fs'
import { isAbsolute, parse, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { app } from 'electron'
import { badParams, quote } from '../../shared/base/bus-error.js'

/** The entry's path, and the name that a worker gets from it. */
export function entryOf(entry: string | URL): [path: string, name: string] {
  const text = entry instanceof URL ? entry.href : entry
  if (typeof text !== 'string' || text === '' || (entry instanceof URL && entry.protocol !== 'file:'))
    throw badParams(`A worker's entry is the path of a file, not ${quote(text)}.`)
  const path = text.startsWith('file:') ? fileURLToPath(text) : text
  // A packaged app's working directory is wherever it was started from.
  const inApp = resolve(app.getAppPath(), path)
  return [!isAbsolute(path) && existsSync(inApp) ? inApp : path, parse(path).name.slice(0, 100) || 'worker']
}
