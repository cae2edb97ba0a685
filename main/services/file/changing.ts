import { basename, dirname, join } from 'node:path'
import { BusError, badParams, quote } from '../../../shared/base/bus-error.js'
import type { WriteEncoding } from '../../../shared/services/file.js'
import { codeOf } from '../../../shared/values/failure.js'
import { fs } from '../../paths/fs.js'
import { makeFolders } from '../../paths/make-folders.js'
import { folded, systemSpelling } from '../../paths/path-rules.js'
import { isInside } from '../../paths/real-path.js'
import type { Place } from './access/confinement.js'
import { whileBusy } from './busy.js'
import { makeParent, writeAtomically } from './draft.js'
import { fileError, unlessMissing } from './failures.js'
import { dropDraft, type Leftovers, reserveDraft, sweep } from './leftovers.js'
import { chunksOf, openFile } from './reading.js'
import { removeTree } from './remove-tree.js'
import { encodeText, encodingOf } from './text.js'

async function headOf(place: Place): Promise<Uint8Array> {
  try {
    for await (const chunk of chunksOf(await openFile(place), 0, 3)) return chunk
  } catch (error) {
    if (!(error instanceof BusError)) throw error
  }
  return new Uint8Array()
}

export async function writeText(place: Place, text: string, encoding: WriteEncoding = 'utf-8'): Promise<void> {
  const bytes = encodeText(text, encoding === 'keep' ? encodingOf(await headOf(place)) : encoding)
  await writeAtomically(place, bytes)
}

export async function createText({ real, shown }: Place, text: string): Promise<void> {
  const exists = (): BusError => fileError('FILE_EXISTS', shown, 'Use file.writeFile to replace a file.')
  if (await fs.lstat(real).catch(unlessMissing)) throw exists()
  await writeAtomically({ real, shown }, encodeText(text, 'utf-8'), false).catch((error) => {
    throw codeOf(error) === 'EEXIST' ? exists() : error
  })
}

export async function createFolder({ real, shown }: Place): Promise<void> {
  await makeParent({ real, shown })
  await makeFolders(real).catch((error) => {
    throw codeOf(error) === 'EEXIST' ? fileError('FILE_EXISTS', shown, 'It is not a folder.') : error
  })
}

export async function remove({ real, shown }: Place, recursive = false): Promise<void> {
  const stats = await fs.lstat(real).catch(unlessMissing)
  if (!stats) throw fileError('NOT_FOUND', shown)
  if (recursive || !stats.isDirectory()) return removeTree(real)
  // A folder with only abandoned drafts in it is listed as empty.
  await sweep(real)
  await whileBusy(() => fs.rmdir(real)).catch((error) => {
    throw ['ENOTEMPTY', 'EEXIST'].includes(codeOf(error) ?? '') ? fileError('DIRECTORY_NOT_EMPTY', shown) : error
  })
}

/** The original goes only once its copy is in place. */
async function moveAcrossDisks(from: string, to: string): Promise<void> {
  const draft = reserveDraft(to)
  try {
    await fs.cp(from, draft, { recursive: true, preserveTimestamps: true, verbatimSymlinks: true })
    await whileBusy(() => fs.rename(draft, to))
  } finally {
    await dropDraft(draft)
  }
  await removeTree(from)
}

/** Where names ignore case, a new spelling of a name leads to the file itself. */
async function respell(real: string, wanted: string): Promise<void> {
  const [now, name] = [basename(real), basename(systemSpelling(wanted))]
  if (name !== now && folded(name) === folded(now)) await whileBusy(() => fs.rename(real, join(dirname(real), name)))
}

export async function move(
  from: Place,
  to: Place,
  overwrite: boolean | undefined,
  leftovers: Leftovers,
): Promise<void> {
  const source = await fs.lstat(from.real).catch(unlessMissing)
  if (!source) throw fileError('NOT_FOUND', from.shown)
  if (from.real === to.real) return respell(from.real, to.shown)
  if (isInside(from.real, to.real)) throw badParams(`${quote(from.shown)} can't move into itself.`)
  const taken = await fs.lstat(to.real).catch(unlessMissing)
  // Where names ignore case, a link's new spelling finds the link itself.
  const isRespelling = taken?.ino === source.ino && source.isSymbolicLink() && folded(from.real) === folded(to.real)
  if (taken && !isRespelling) {
    if (taken.isDirectory() || source.isDirectory()) {
      throw fileError('FILE_EXISTS', to.shown, 'Only a file can replace a file. Delete it first.')
    }
    if (!overwrite) throw fileError('FILE_EXISTS', to.shown, 'Pass `overwrite: true` to replace it.')
  }
  await makeParent(to)
  await whileBusy(() => fs.rename(from.real, to.real)).catch(async (error) => {
    if (codeOf(error) !== 'EXDEV') throw error
    await leftovers.note(to.real)
    return moveAcrossDisks(from.real, to.real)
  })
}
