import { dirname, isAbsolute, join } from 'node:path'
import { noop } from '../../../shared/base/async.js'
import { fs } from '../../paths/fs.js'
import { draftOwner, draftPathBeside, hasEnded, processTag } from './draft-names.js'
import { removeTree } from './remove-tree.js'

/** Where its maker can't be asked, a draft that has lain untouched for this long counts as abandoned. */
const ABANDONED_AFTER_MS = 60 * 60 * 1000
const MAX_KNOWN_FOLDERS = 10_000
const JOURNAL = /^([0-9a-f]{10})\.v1\.jsonl$/

/** The drafts that this process is writing. */
const inUse = new Set<string>()

/** Gives a path for a draft beside `target`. No sweep in this process takes it before `dropDraft`. */
export function reserveDraft(target: string): string {
  const path = draftPathBeside(target)
  inUse.add(path)
  return path
}

export async function dropDraft(path: string): Promise<void> {
  await removeTree(path).catch(noop)
  inUse.delete(path)
}

async function isAbandoned(path: string, owner: string): Promise<boolean> {
  if (inUse.has(path)) return false
  if (hasEnded(owner)) return true
  const stats = await fs.lstat(path).catch(noop)
  return stats ? Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS : false
}

/** Deletes the abandoned drafts among a folder's entries. Gives how many drafts stay. It never fails. */
export async function sweep(folder: string, names?: readonly string[]): Promise<number> {
  let kept = 0
  for (const name of names ?? (await fs.readdir(folder).catch(() => []))) {
    const owner = draftOwner(name)
    if (!owner) continue
    const path = join(folder, name)
    if (await isAbandoned(path, owner)) {
      // Taken in one step, so that a maker who is alive after all fails, rather than finishes with half a folder.
      const taken = reserveDraft(path)
      await fs.rename(path, taken).catch(noop)
      await dropDraft(taken)
    } else kept++
  }
  return kept
}

function foldersIn(journal: string): string[] {
  return journal.split('\n').flatMap((line) => {
    try {
      const folder: unknown = JSON.parse(line)
      return typeof folder === 'string' && isAbsolute(folder) ? [folder] : []
    } catch {
      // The last line is empty, or was cut short.
      return []
    }
  })
}

/**
 * Clears up the drafts of a process that was killed. Each process notes the folders that it writes in, and deletes its
 * notes when it stops. The next start sweeps the folders in any notes that are still there.
 */
export class Leftovers {
  private readonly noted = new Map<string, Promise<void>>()
  private readonly journal: string

  constructor(private readonly journals: string) {
    this.journal = join(journals, `${processTag()}.v1.jsonl`)
  }

  /** Call it before a draft is made beside `target`. A write goes on without its note, so this never fails. */
  note(target: string): Promise<void> {
    const folder = dirname(target)
    let noting = this.noted.get(folder)
    if (!noting) {
      if (this.noted.size >= MAX_KNOWN_FOLDERS) this.noted.clear()
      noting = fs
        .mkdir(this.journals, { recursive: true })
        .then(() => fs.appendFile(this.journal, `${JSON.stringify(folder)}\n`))
        .catch(noop)
      this.noted.set(folder, noting)
      // For what no note names, such as a draft from another machine.
      void sweep(folder)
    }
    return noting
  }

  async clearUp(): Promise<void> {
    for (const name of await fs.readdir(this.journals).catch(() => [])) {
      const [path, owner] = [join(this.journals, name), JOURNAL.exec(name)?.[1]]
      if (!owner || path === this.journal) continue
      let kept = 0
      for (const folder of new Set(foldersIn(await fs.readFile(path, 'utf8').catch(() => '')))) {
        kept += await sweep(folder)
      }
      if (kept === 0 && (await isAbandoned(path, owner))) await fs.unlink(path).catch(noop)
    }
  }

  /** The notes stay if a draft does, since the process may end before that is dropped. */
  async close(): Promise<void> {
    if (inUse.size === 0) await fs.unlink(this.journal).catch(noop)
  }
}
