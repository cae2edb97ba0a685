import { isAbsolute } from 'node:path'
import { BusError, badParams, quote } from '../../../../shared/base/bus-error.js'
import { entryOf } from '../../../../shared/base/collections.js'
import { isForeignShare, nameProblem, systemSpelling } from '../../../paths/path-rules.js'
import { isInside, realPath, resolvePath } from '../../../paths/real-path.js'
import type { Claim } from './path-lock.js'

/** A path that passed the check: where it leads, and how the caller spelled it. */
export interface Place {
  readonly real: string
  readonly shown: string
}

function forbidden(path: string, problem: string): BusError {
  return new BusError('FORBIDDEN', `${quote(path)} ${problem}`, { data: { path } })
}

function outOfReach(path: string): BusError {
  const fix = 'Add its folder to `roots` of fileService(), or let the user pick it in a dialog or drop it.'
  return forbidden(path, `is out of reach, once symlinks and ".." are resolved. ${fix}`)
}

export function checkRoots(roots: unknown): asserts roots is readonly string[] {
  const fault = Array.isArray(roots) ? roots.filter((root) => typeof root !== 'string' || !isAbsolute(root)) : [roots]
  if (fault.length > 0) throw badParams(`\`roots\` must be an array of absolute paths, and has ${quote(fault[0])}.`)
}

/** Resolves each root once, so that a symlink moved into its place later doesn't move the root. */
export class Roots<Caller = void> {
  private readonly resolved = new Map<string, Promise<string | undefined>>()

  constructor(private readonly given: readonly string[] | ((caller: Caller) => readonly string[])) {}

  async current(caller: Caller): Promise<Place[]> {
    const roots = typeof this.given === 'function' ? this.given(caller) : this.given
    checkRoots(roots)
    const reals = await Promise.all(roots.map((root) => entryOf(this.resolved, root, () => realPath(root))))
    return reals.flatMap((real, index) => (real ? { real, shown: roots[index] as string } : []))
  }
}

/** A path's place and what to claim for it, or why the caller can't have it. */
export type Checked = { readonly claims: readonly Claim[] } & (
  | { readonly place: Place }
  | { readonly refusal: BusError }
)

/** What one caller may reach. */
export class Reach {
  private readonly allowed: readonly string[]

  constructor(
    readonly roots: readonly Place[],
    admitted: readonly string[],
  ) {
    this.allowed = [...roots.map(({ real }) => real), ...admitted]
  }

  /** A `move` acts on the entry that `path` names, which for a symlink is the link. The others follow it. */
  async check(path: string, use: Claim['use']): Promise<Checked> {
    const refusal = this.refusalOfSpelling(path)
    if (refusal) return { claims: [], refusal }
    const { real, through, firstMissing } = await resolvePath(path, use === 'move')
    // Also for a refusal: an earlier call may be about to remove the link that leads out.
    const claims: Claim[] = through.map((each) => ({ path: each, use: 'read' }))
    if (real === undefined || !this.allowed.some((each) => isInside(each, real))) {
      return { claims, refusal: outOfReach(path) }
    }
    if (use === 'move' && this.roots.some((root) => root.real === real)) {
      const problem = "is one of the file service's roots, which can't be deleted, moved or replaced."
      return { claims, refusal: forbidden(path, problem) }
    }
    claims.push({ path: real, use })
    if (firstMissing && use !== 'read' && use !== 'list') claims.push({ path: firstMissing, use: 'write' })
    return { claims, place: { real, shown: path } }
  }

  /** What can be refused without a look at the disk. */
  private refusalOfSpelling(path: string): BusError | undefined {
    if (!isAbsolute(path)) return forbidden(path, 'is relative. Give an absolute path.')
    const spelled = systemSpelling(path)
    if (isForeignShare(spelled, [...this.allowed, ...this.roots.map(({ shown }) => shown)])) return outOfReach(path)
    const problem = nameProblem(spelled)
    return problem ? badParams(`${quote(path)} can't be used: ${problem}. Choose another name.`) : undefined
  }
}
