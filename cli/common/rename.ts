import { renameSync } from 'node:fs'

const HELD = ['EPERM', 'EBUSY', 'EACCES']
const RETRY_DELAYS_MS = [10, 30, 100, 300, 600, 1000]

/** Windows refuses a rename for a moment while a virus scanner or a bundler has the file open, so it is tried again. */
export function renamePatiently(
  from: string,
  to: string,
  platform: string = process.platform,
  rename = renameSync,
): void {
  for (const ms of platform === 'win32' ? RETRY_DELAYS_MS : []) {
    try {
      return rename(from, to)
    } catch (error) {
      if (!HELD.includes((error as NodeJS.ErrnoException).code ?? '')) throw error
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms)
    }
  }
  rename(from, to)
}
