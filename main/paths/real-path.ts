import { basename, dirname, isAbsolute, join, sep } from 'node:path'
import { fs } from './fs.js'

/** As many as Linux follows. */
const MAX_LINKS = 40

export function isInside(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep)
}

/**
 * Where an absolute path leads, with every symlink and `..` resolved, also if its end doesn't exist yet. With
 * `keepLink`, a symlink at the end is the result itself. Gives undefined for a loop of links.
 */
export async function realPath(path: string, keepLink = false): Promise<string | undefined> {
  let links = 0
  const entryOf = async (each: string): Promise<string> =>
    dirname(each) === each ? each : join(await follow(dirname(each)), basename(each))
  const follow = async (each: string): Promise<string> => {
    const real = await fs.realpath(each).catch(() => undefined)
    if (real !== undefined) return real
    const entry = await entryOf(each)
    // A write through a dangling link would land where the link points.
    const target = await fs.readlink(entry).catch(() => undefined)
    if (target === undefined || ++links > MAX_LINKS) return entry
    return follow(isAbsolute(target) ? target : dirname(entry) + sep + target)
  }
  const real = await (keepLink ? entryOf(path) : follow(path))
  return links > MAX_LINKS ? undefined : real
}
