import { sep } from 'node:path'
import { fs } from '../../paths/fs.js'
import { HELD, whileBusy } from './busy.js'
import { unlessMissing } from './failures.js'

/** `fs.rm` starts on every entry at once, and all other file work in the process then queues behind them. */
const DELETES_AT_ONCE = 8

async function removeFolder(folder: Buffer): Promise<void> {
  // As bytes, since a name on Linux need not be valid UTF-8.
  const names = (await fs.readdir(folder, { encoding: 'buffer' }).catch(unlessMissing)) ?? []
  const folders: Buffer[] = []
  for (let start = 0; start < names.length; start += DELETES_AT_ONCE) {
    const paths = names
      .slice(start, start + DELETES_AT_ONCE)
      .map((name) => Buffer.concat([folder, Buffer.from(sep), name]))
    // All settle first, so that nothing is still being deleted when the call fails.
    const outcomes = await Promise.allSettled(paths.map(removeUnlessFolder))
    for (const outcome of outcomes) {
      if (outcome.status === 'rejected') throw outcome.reason
      if (outcome.value) folders.push(outcome.value)
    }
  }
  for (const each of folders) await removeFolder(each)
  // On Windows a deleted file stays in its folder until the last program has closed it.
  await whileBusy(() => fs.rmdir(folder), [...HELD, 'ENOTEMPTY']).catch(unlessMissing)
}

/** Gives back the path of a folder. */
async function removeUnlessFolder(path: Buffer): Promise<Buffer | undefined> {
  if ((await fs.lstat(path).catch(unlessMissing))?.isDirectory()) return path
  await whileBusy(() => fs.unlink(path)).catch(unlessMissing)
  return undefined
}

/** Deletes a file, a symlink, or a folder with all in it. What is missing counts as deleted. */
export async function removeTree(path: string): Promise<void> {
  const folder = await removeUnlessFolder(Buffer.from(path))
  if (folder) await removeFolder(folder)
}
