import { createHash, randomUUID } from 'node:crypto'
import { mkdirSync, mkdtempSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { app } from 'electron'
import { PRELOAD_SOURCE } from './source.js'

let written: string | undefined

function isIntact(path: string): boolean {
  try {
    return readFileSync(path, 'utf8') === PRELOAD_SOURCE
  } catch {
    return false
  }
}

/** The name is the content's, and the file appears whole, since another instance of the app may be loading it. */
function writeInto(folder: string): string {
  const hash = createHash('sha256').update(PRELOAD_SOURCE).digest('hex').slice(0, 16)
  const path = join(folder, `portbus-preload-${hash}.cjs`)
  if (isIntact(path)) return path
  const draft = `${path}.${randomUUID()}`
  mkdirSync(folder, { recursive: true })
  writeFileSync(draft, PRELOAD_SOURCE)
  renameSync(draft, path)
  return path
}

/**
 * The path of a preload that calls `exposeBridge()`, for `webPreferences.preload`. Its text is part of main's own code
 * and is written to `userData`, so no bundler or packager needs to know of it.
 */
export function preloadPath(): string {
  if (written && isIntact(written)) return written
  try {
    written = writeInto(app.getPath('userData'))
  } catch {
    // A portable or locked-down app's `userData` may be read-only.
    written = writeInto(mkdtempSync(join(app.getPath('temp'), 'portbus-')))
  }
  return written
}
