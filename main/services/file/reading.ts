import { constants, type Stats } from 'node:fs'
import type { FileHandle } from 'node:fs/promises'
import { join, sep } from 'node:path'
import { BusError, quote } from '../../../shared/base/bus-error.js'
import type { FileEntry } from '../../../shared/services/file.js'
import { codeOf } from '../../../shared/values/failure.js'
import { CHUNK_BYTES } from '../../../shared/values/placeholder.js'
import { fs } from '../../paths/fs.js'
import type { Place } from './access/confinement.js'
import { HELD_FOR_OPEN, whileBusy } from './busy.js'
import { isDraft } from './draft-names.js'
import { fileError, isMissing, unlessMissing } from './failures.js'
import { sweep } from './leftovers.js'

type Facts = Omit<FileEntry, 'name' | 'path'>

/** So that a huge folder doesn't take the whole thread pool's queue. */
const STATS_AT_ONCE = 64

export function factsOf(stats: Stats | undefined): Facts {
  return {
    isFile: stats?.isFile() ?? false,
    isDirectory: stats?.isDirectory() ?? false,
    size: stats?.isFile() ? stats.size : 0,
    modified: stats?.mtime.toJSON() ?? '',
  }
}

/** Not `join`, which would resolve a `..` after a symlink to another place than the system does. */
export function pathUnder(folder: string, name: string): string {
  return name === '' || folder.endsWith(sep) || folder.endsWith('/') ? folder + name : folder + sep + name
}

export async function openFile({ real, shown }: Place): Promise<FileHandle> {
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  const open = (): Promise<FileHandle> => fs.open(real, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0))
  const handle = await whileBusy(open, HELD_FOR_OPEN).catch((error) => {
    throw isMissing(error) || codeOf(error) === 'EISDIR' ? fileError('FILE_NOT_FOUND', shown) : error
  })
  if ((await handle.stat()).isFile()) return handle
  await handle.close()
  throw fileError('FILE_NOT_FOUND', shown, 'It is a folder or a device.')
}

export async function readWhole({ real, shown }: Place, maxBytes: number): Promise<Uint8Array> {
  const handle = await openFile({ real, shown })
  try {
    const { size } = await handle.stat()
    if (size <= maxBytes) return await handle.readFile()
    const problem = `${quote(shown)} has ${size} bytes, which is past limits.maxMessageBytes.`
    throw new BusError('TOO_LARGE', `${problem} Stream it with file.readBytes.`, {
      data: { limit: 'maxMessageBytes', value: maxBytes },
    })
  } finally {
    await handle.close()
  }
}

/** Closes the file, however the reading ends. */
export async function* chunksOf(handle: FileHandle, start = 0, end = Infinity): AsyncGenerator<Uint8Array> {
  try {
    for (let position = start; position < end; ) {
      const chunk = new Uint8Array(Math.min(CHUNK_BYTES, end - position))
      const { bytesRead } = await handle.read(chunk, 0, chunk.length, position)
      if (bytesRead === 0) return
      position += bytesRead
      yield chunk.subarray(0, bytesRead)
    }
  } finally {
    await handle.close()
  }
}

async function mapInBatches<T, R>(items: readonly T[], map: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = []
  for (let start = 0; start < items.length; start += STATS_AT_ONCE) {
    results.push(...(await Promise.all(items.slice(start, start + STATS_AT_ONCE).map(map))))
  }
  return results
}

interface Listed {
  readonly name: string
  /** Of the entry itself, if that can be read. */
  readonly stats: Stats | undefined
}

export async function listFolder({ real, shown }: Place): Promise<Listed[]> {
  const names = await fs.readdir(real).catch(unlessMissing)
  if (!names) throw fileError('DIRECTORY_NOT_FOUND', shown)
  void sweep(real, names)
  return mapInBatches(
    names.filter((name) => !isDraft(name)),
    async (name) => ({ name, stats: await fs.lstat(join(real, name)).catch(() => undefined) }),
  )
}

/** An entry that can't be read, or a link for which `follow` gives nothing or fails, is neither kind. */
export async function entriesOf(
  folder: string,
  listed: readonly Listed[],
  follow: (link: string) => Promise<Stats | undefined>,
): Promise<FileEntry[]> {
  const entries = await mapInBatches(listed, async ({ name, stats }) => {
    const path = pathUnder(folder, name)
    return { name, path, ...factsOf(stats?.isSymbolicLink() ? await follow(path).catch(() => undefined) : stats) }
  })
  return entries.sort((a, b) => Number(b.isDirectory) - Number(a.isDirectory) || (a.name < b.name ? -1 : 1))
}
