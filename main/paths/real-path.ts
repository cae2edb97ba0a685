import { basename, dirname, isAbsolute, join, normalize, sep } from 'node:path'
import { noop } from '../../shared/base/async.js'
import { fs } from './fs.js'
import { folded, rootSpelling, systemSpelling } from './path-rules.js'

/** As many as Linux follows. */
const MAX_LINKS = 40

export function isInside(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep)
}

export interface Resolved {
  /** Where the path leads, in the disk's own spelling. Undefined for a loop of links. */
  readonly real: string | undefined
  /** The links that it passed, and the folders that it left by `..`. A change to one could make it lead elsewhere. */
  readonly through: readonly string[]
  /** The outermost part of `real` that doesn't exist, which a write there would create. */
  readonly firstMissing: string | undefined
}

function systemRealPath(path: string): Promise<string | undefined> {
  return fs.realpath(path).then(normalize, () => undefined)
}

/** For a volume on which `realpath` fails, such as some RAM disks and virtual drives on Windows. */
async function listedSpelling(entry: string): Promise<string> {
  if (dirname(entry) === entry) return rootSpelling(entry)
  const name = basename(entry)
  const names = (await fs.readdir(dirname(entry)).catch(noop)) ?? []
  const listed = names.includes(name) ? name : names.find((each) => folded(each) === folded(name))
  return join(dirname(entry), listed ?? name)
}

/**
 * Resolves every symlink and `..` of an absolute path, also if its end doesn't exist yet. With `keepLink`, a symlink at
 * the end is the result itself.
 */
export async function resolvePath(path: string, keepLink = false): Promise<Resolved> {
  const through: string[] = []
  const missing: string[] = []
  let links = 0
  const follow = async (each: string, stopAtLink = false): Promise<string> => {
    const real = await systemRealPath(each)
    if (real === each) return real
    if (dirname(each) === each) return real ?? rootSpelling(each)
    const folder = await follow(dirname(each))
    if (basename(each) === '..') through.push(folder)
    const entry = join(folder, basename(each))
    const stats = await fs.lstat(entry).catch(noop)
    if (!stats) missing.push(entry)
    if (!stats) return entry
    if (!stats.isSymbolicLink()) return real ?? (await systemRealPath(entry)) ?? listedSpelling(entry)
    if (stopAtLink) return entry
    through.push(entry)
    // A write through a dangling link would land where the link points.
    const target = await fs.readlink(entry).catch(noop)
    if (!target || ++links > MAX_LINKS) return real ?? entry
    const end = await follow(systemSpelling(isAbsolute(target) ? target : dirname(entry) + sep + target))
    return real ?? end
  }
  const real = await follow(systemSpelling(path), keepLink)
  const firstMissing = missing.find((each) => isInside(each, real))
  return { real: links > MAX_LINKS ? undefined : real, through, firstMissing }
}

/** Where an absolute path leads. Undefined for a loop of links. */
export async function realPath(path: string, keepLink = false): Promise<string | undefined> {
  return (await resolvePath(path, keepLink)).real
}
