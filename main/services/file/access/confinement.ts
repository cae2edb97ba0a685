import { isAbsolute, parse } from 'node:path'
import { BusError, badParams, quote } from '../../../../shared/base/bus-error.js'
import { entryOf } from '../../../../shared/base/collections.js'
import { isInside, realPath } from '../../../paths/real-path.js'

/** A path that passed the check: where it leads, and how the caller spelled it. */
export interface Place {
  readonly real: string
  readonly shown: string
}

function forbidden(path: string, problem: string): BusError {
  return new BusError('FORBIDDEN', `${quote(path)} ${problem}`, { data: { path } })
}

export function checkRoots(roots: unknown): asserts roots is readonly string[] {
  const fault = Array.isArray(roots) ? roots.filter((root) => typeof root !== 'string' || !isAbsolute(root)) : [roots]
  if (fault.length > 0) throw badParams(`\`roots\` must be an array of absolute paths, and has ${quote(fault[0])}.`)
}

/** Resolves each root once, so that a symlink moved into its place later doesn't move the root. */
export class Roots {
  private readonly resolved = new Map<string, Promise<string | undefined>>()

  constructor(private readonly given: readonly string[] | (() => readonly string[])) {}

  async current(): Promise<Place[]> {
    const roots = typeof this.given === 'function' ? this.given() : this.given
    checkRoots(roots)
    const reals = await Promise.all(roots.map((root) => entryOf(this.resolved, root, () => realPath(root))))
    return reals.flatMap((real, index) => (real ? { real, shown: roots[index] as string } : []))
  }
}

/** What one caller may reach. */
export class Reach {
  private readonly allowed: readonly string[]

  constructor(
    private readonly roots: readonly Place[],
    admitted: readonly string[],
  ) {
    this.allowed = [...roots.map(({ real }) => real), ...admitted]
  }

  readonly includes = (real: string): boolean => this.allowed.some((each) => isInside(each, real))

  /** Where `path` leads. */
  target(path: string): Promise<Place> {
    return this.check(path, false)
  }

  /** The entry that `path` names, to delete or move. For a symlink that is the link. */
  async entry(path: string): Promise<Place> {
    const place = await this.check(path, true)
    if (!this.roots.some(({ real }) => real === place.real)) return place
    throw forbidden(path, "is one of the file service's roots, which can't be deleted, moved or replaced.")
  }

  private async check(path: string, keepLink: boolean): Promise<Place> {
    if (!isAbsolute(path)) throw forbidden(path, 'is relative. Give an absolute path.')
    const real = this.isForeignShare(path) ? undefined : await realPath(path, keepLink)
    if (real !== undefined && this.includes(real)) return { real, shown: path }
    const fix = 'Add its folder to `roots` of fileService(), or let the user pick it in a dialog or drop it.'
    throw forbidden(path, `is out of reach, once symlinks and ".." are resolved. ${fix}`)
  }

  /** Merely to look at \\server\share, Windows sends that server the user's credentials. */
  private isForeignShare(path: string): boolean {
    const shareOf = (each: string): string => parse(each).root.toLowerCase().replaceAll('/', '\\')
    if (process.platform !== 'win32' || !/^[\\/][\\/?]/.test(path)) return false
    return ![...this.allowed, ...this.roots.map(({ shown }) => shown)].some((each) => shareOf(each) === shareOf(path))
  }
}
