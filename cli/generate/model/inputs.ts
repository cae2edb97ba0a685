import { isUtf8 } from 'node:buffer'
import { readFileSync, type Stats, statSync } from 'node:fs'
import { CommandError } from '../../common/command.js'
import { shown } from '../../common/paths.js'

/** Every file that one run read or looked for, so that a watcher can tell when to run again. */
export class Inputs {
  readonly #stamps = new Map<string, string>()

  isFile(path: string): boolean {
    return this.#note(path)?.isFile() ?? false
  }

  isFolder(path: string): boolean {
    return this.#note(path)?.isDirectory() ?? false
  }

  /** The text, without a BOM and with LF line ends, however it was saved. */
  read(path: string): string | undefined {
    if (!this.isFile(path)) return undefined
    let bytes: Buffer
    try {
      bytes = readFileSync(path)
    } catch (error) {
      throw new CommandError(`Can't read ${shown(path)}: ${(error as Error).message}`)
    }
    return decode(bytes, path).replace(/\r\n?/g, '\n')
  }

  changed(): boolean {
    return [...this.#stamps].some(([path, before]) => stamp(stat(path)) !== before)
  }

  /** The stamp is taken before the first read, so a save in the middle of a run counts as a change. */
  #note(path: string): Stats | undefined {
    const stats = stat(path)
    if (!this.#stamps.has(path)) this.#stamps.set(path, stamp(stats))
    return stats
  }
}

function stat(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false })
  } catch {
    // Import resolution probes paths that run through a file, or through a folder that it may not enter.
    return undefined
  }
}

function stamp(stats: Stats | undefined): string {
  if (!stats) return 'missing'
  return stats.isDirectory() ? 'folder' : `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`
}

function decode(bytes: Buffer, path: string): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder('utf-16le').decode(bytes)
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder('utf-16be').decode(bytes)
  // A guess at another encoding could change a literal. A dependency's stray byte isn't the user's to fix.
  if (isUtf8(bytes) || path.includes('/node_modules/')) return new TextDecoder().decode(bytes)
  const lines = bytes.toString('latin1').split('\n')
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1
  throw new CommandError(`${shown(path)}:${line}: This line isn't valid UTF-8. Save the file as UTF-8.`)
}
