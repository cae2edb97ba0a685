import { existsSync, mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { codeOf } from '../../shared/values/failure.js'
import { fs } from './fs.js'

function firstMissing(folder: string): string {
  const parent = dirname(folder)
  return parent === folder || existsSync(parent) ? folder : firstMissing(parent)
}

/** A recursive `mkdir` gives ENOENT for a full or read-only disk. A plain one gives the true reason. */
function withTrueReason(error: unknown, folder: string): unknown {
  try {
    if (codeOf(error) === 'ENOENT') mkdirSync(firstMissing(folder))
    return error
  } catch (reason) {
    return reason
  }
}

export async function makeFolders(folder: string): Promise<void> {
  await fs.mkdir(folder, { recursive: true }).catch((error) => Promise.reject(withTrueReason(error, folder)))
}

export function makeFoldersSync(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true })
  } catch (error) {
    throw withTrueReason(error, folder)
  }
}
