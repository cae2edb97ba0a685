import { win32 } from 'node:path'
import { quote } from '../../shared/base/bus-error.js'

const DEVICE_NAME = /^(?:CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(?:COM|LPT)[1-9¹²³]) *(?:\.|$)/i
// biome-ignore lint/suspicious/noControlCharactersInRegex: Windows refuses them
const REFUSED_CHARACTER = /[<>"|?*\x01-\x1f]/

/**
 * The path as the system reads it. Windows drops a `..` with the name before it without asking the disk, and `\\?\`
 * before a drive or a share is only another spelling.
 */
export function systemSpelling(path: string, platform: string = process.platform): string {
  if (platform !== 'win32') return path
  const plain = path.replace(/^[\\/]{2}[?.][\\/](?:(?=[a-z]:[\\/])|(UNC[\\/]))/i, (_all, share) =>
    share ? '\\\\' : '',
  )
  return win32.normalize(plain)
}

/**
 * Why Windows can't have a file by this name. Node would create some of these, but other programs would then open a
 * device, a stream inside another file, or a file of a different name. `path` is a `systemSpelling`.
 */
export function nameProblem(path: string, platform: string = process.platform): string | undefined {
  if (platform !== 'win32') return undefined
  for (const name of path.slice(win32.parse(path).root.length).split('\\')) {
    const refused = REFUSED_CHARACTER.exec(name)?.[0]
    if (refused) return `Windows allows no ${quote(refused)} in a name`
    if (name.includes(':')) return `on Windows, the ":" in ${quote(name)} names a stream inside a file`
    if (DEVICE_NAME.test(name)) return `Windows keeps the name ${quote(name)} for a device`
    if (/[. ]$/.test(name)) return `Windows drops the dot or space at the end of ${quote(name)}`
  }
  return undefined
}

/**
 * Whether `path` is on a network share that none of `known` is on, or is a device. Merely to look at \\server\share,
 * Windows sends that server the user's credentials.
 */
export function isForeignShare(path: string, known: readonly string[], platform: string = process.platform): boolean {
  if (platform !== 'win32' || !/^\\[\\?]/.test(path)) return false
  if (/^\\(?:\\[?.]|\?\?)\\(?!Volume\{)/i.test(path)) return true
  const shareOf = (each: string): string =>
    /^\\\\[^\\]+\\[^\\]+/.exec(systemSpelling(each, platform))?.[0].toLowerCase() ?? each
  return !known.some((each) => shareOf(each) === shareOf(path))
}

/** One spelling for a drive or a share, for a volume that can't be asked for its own. */
export function rootSpelling(root: string, platform: string = process.platform): string {
  if (platform !== 'win32') return root
  return root.startsWith('\\') ? root.toLowerCase() : root.toUpperCase()
}

/** Equal for all names that some file system takes for one: those of Windows and macOS ignore case, or accents' form. */
export function folded(path: string): string {
  return path.normalize('NFD').toUpperCase().toLowerCase()
}
