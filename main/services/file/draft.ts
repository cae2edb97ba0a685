import { constants } from 'node:fs'
import type { FileHandle } from 'node:fs/promises'
import { dirname } from 'node:path'
import { noop } from '../../../shared/base/async.js'
import { codeOf } from '../../../shared/values/failure.js'
import { fs } from '../../paths/fs.js'
import { makeFolders } from '../../paths/make-folders.js'
import type { Place } from './access/confinement.js'
import { whileBusy } from './busy.js'
import { fileError, unlessMissing } from './failures.js'
import { dropDraft, reserveDraft } from './leftovers.js'

export async function makeParent({ real, shown }: Place): Promise<void> {
  await makeFolders(dirname(real)).catch((error) => {
    if (codeOf(error) !== 'EEXIST') unlessMissing(error)
    throw fileError('DIRECTORY_NOT_FOUND', dirname(shown), 'A file is in its way.')
  })
}

/** Makes a rename durable. Windows can't open a folder, and needs no such step. */
async function syncFolder(path: string): Promise<void> {
  const folder = await fs.open(path, 'r').catch(noop)
  await folder?.sync().catch(noop)
  await folder?.close()
}

/** A file's next content, which takes its place in one step or not at all. */
export class Draft {
  size = 0

  private constructor(
    readonly target: string,
    private readonly path: string,
    private readonly handle: FileHandle,
  ) {}

  static async open({ real, shown }: Place): Promise<Draft> {
    const old = await fs.stat(real).catch(unlessMissing)
    if (old && !old.isFile()) throw fileError('NOT_A_FILE', shown)
    // A rename would replace even a file that its owner made read-only.
    if (old) await fs.access(real, constants.W_OK)
    else await makeParent({ real, shown })
    const path = reserveDraft(real)
    const handle = await fs.open(path, 'wx', old ? 0o600 : 0o666).catch(async (error) => {
      await dropDraft(path)
      throw error
    })
    if (old) {
      // Either can be refused: by a file system that has no modes, or to a user who isn't the owner.
      await handle.chown(old.uid, old.gid).catch(noop)
      await handle.chmod(old.mode & 0o7777).catch(noop)
    }
    return new Draft(real, path, handle)
  }

  async append(bytes: Uint8Array): Promise<void> {
    await this.handle.writeFile(bytes)
    this.size += bytes.length
  }

  /** Without `replace`, it fails with EEXIST if the target exists. */
  async commit(replace: boolean): Promise<void> {
    const { path, target } = this
    await this.handle.sync()
    await this.handle.close()
    if (replace) await whileBusy(() => fs.rename(path, target))
    // FAT has no hard links.
    else await fs.link(path, target).catch(() => fs.copyFile(path, target, constants.COPYFILE_EXCL))
    await syncFolder(dirname(target))
  }

  /** Call it however the write ended. */
  async discard(): Promise<void> {
    await this.handle.close().catch(noop)
    await dropDraft(this.path)
  }
}

export async function writeAtomically(place: Place, bytes: Uint8Array, replace = true): Promise<void> {
  const draft = await Draft.open(place)
  try {
    await draft.append(bytes)
    await draft.commit(replace)
  } finally {
    await draft.discard()
  }
}
