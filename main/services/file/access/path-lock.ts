import { dirname } from 'node:path'
import { type Deferred, deferred } from '../../../../shared/base/async.js'
import { entryOf } from '../../../../shared/base/collections.js'
import { folded } from '../../../paths/path-rules.js'
import { isInside } from '../../../paths/real-path.js'
import { ReadWriteLock } from './read-write-lock.js'

/**
 * What a call does at a path. `write` and `move` have the path and all below it to themselves. `move`, which is a
 * delete or either end of a rename, is the only one that can change where other paths lead. `ensure` finds a folder
 * that it would otherwise create.
 */
export interface Claim {
  readonly path: string
  readonly use: 'read' | 'list' | 'ensure' | 'write' | 'move'
}

/** A call whose paths have been resolved. */
export interface Plan<T> {
  readonly claims: readonly Claim[]
  run(): Promise<T>
}

/** Without this bound, every write in a folder would wait for one long delete there, once anyone had listed it. */
const LISTING_HOLDS_MS = 250

interface Holder {
  readonly claims: readonly Claim[]
  readonly done: Promise<void>
  /** For a listing: it no longer holds back changes in its folder. */
  readonly givesWay: Deferred<void>
}

/** The calls that have claimed one path. */
class Claimants {
  /** The last that changes this very path. */
  changer: Holder | undefined
  /** Those since `changer` with any claim on it or below it. */
  readonly users = new Set<Holder>()
  readonly movers = new Set<Holder>()
  readonly listers = new Set<Holder>()
  /** Those that change an entry of this folder. */
  readonly entryChangers = new Set<Holder>()
  count = 0
}

function isChange({ use }: Claim): boolean {
  return use === 'write' || use === 'move'
}

function moves({ claims }: Pick<Holder, 'claims'>): boolean {
  return claims.some(({ use }) => use === 'move')
}

/** From the volume's root down to `path` itself. */
function lineOf(path: string): string[] {
  const line = [path]
  for (let each = path; dirname(each) !== each; each = dirname(each)) line.push(dirname(each))
  return line.reverse()
}

function covers(held: readonly Claim[], wanted: Claim): boolean {
  const path = folded(wanted.path)
  return held.some(
    (each) => (isChange(each) && isInside(each.path, path)) || (!isChange(wanted) && isInside(path, each.path)),
  )
}

/**
 * Runs calls on related paths in the order made, and others side by side. A call goes through three stages:
 *
 * 1. Admission, in order: it resolves its paths and claims them, behind the earlier calls whose claims conflict.
 * 2. Once those have ended, it resolves its paths again if anything has moved since. No move above a claimed path can
 *    run now, so no caller can put a symlink into a path between its check and its use.
 * 3. It runs. In the rare case that its paths now lead outside its claims, it runs alone instead.
 */
export class PathLock {
  private readonly admission = new ReadWriteLock()
  private readonly running = new ReadWriteLock()
  private readonly claimed = new Map<string, Claimants>()
  private readonly open = new Set<Promise<unknown>>()
  private movesEnded = 0

  /** `plan` may be called more than once. The call keeps its place, but doesn't run, until `ready` settles. */
  run<T>(kind: 'read' | 'change', plan: () => Promise<Plan<T>>, ready?: Promise<unknown>): Promise<T> {
    const ended = deferred()
    const admitted = this.admission[kind](async () => {
      const movesSeen = this.movesEnded
      const first = await plan()
      const holder = { claims: this.widen(first.claims), done: ended.promise, givesWay: deferred() }
      const { earlier, release } = this.claim(holder)
      // Not during a change's admission, which has to know of every move that overlaps its look at the disk.
      void ended.promise.then(() => this.admission.read(async () => release()))
      return { first, holder, earlier, movesSeen }
    })
    const result = admitted.then(async ({ first, holder, earlier, movesSeen }) => {
      await Promise.all(earlier)
      await ready
      const outcome = await this.running.read(async () => {
        const current = this.movesEnded === movesSeen ? first : await plan()
        if (current.claims.every((claim) => covers(holder.claims, claim))) return { value: await this.execute(current) }
        return undefined
      })
      return outcome ? outcome.value : this.running.change(async () => this.execute(await plan()))
    })
    const finish = (): void => {
      this.open.delete(ended.promise)
      ended.resolve()
    }
    this.open.add(ended.promise)
    result.then(finish, finish)
    return result
  }

  idle(): Promise<unknown> {
    return Promise.all(this.open)
  }

  private async execute<T>(plan: Plan<T>): Promise<T> {
    try {
      return await plan.run()
    } finally {
      if (moves(plan)) this.movesEnded++
    }
  }

  /** A change below a folder that is about to go may have to create that folder again. */
  private widen(claims: readonly Claim[]): Claim[] {
    return claims.flatMap(({ path: spelled, use }) => {
      const path = folded(spelled)
      const mayCreate = use !== 'read' && use !== 'list'
      const moving = mayCreate && lineOf(path).find((each) => this.claimed.get(each)?.movers.size)
      return [{ path, use }, ...(moving ? [{ path: moving, use: 'write' } as const] : [])]
    })
  }

  private claim(holder: Holder): { earlier: Promise<void>[]; release: () => void } {
    const earlier = new Set<Holder>()
    const listings: Promise<void>[] = []
    const touched = new Map<string, Claimants>()
    const at = (path: string): Claimants =>
      entryOf(touched, path, () => {
        const claimants = entryOf(this.claimed, path, () => new Claimants())
        claimants.count++
        return claimants
      })
    for (const claim of holder.claims) {
      for (const { changer, users } of lineOf(claim.path).map(at)) {
        if (changer) earlier.add(changer)
        users.add(holder)
      }
      const own = at(claim.path)
      if (claim.use === 'move') own.movers.add(holder)
      if (claim.use === 'list') {
        for (const each of own.entryChangers) earlier.add(each)
        own.listers.add(holder)
        if ([...earlier].some(moves)) setTimeout(() => holder.givesWay.resolve(), LISTING_HOLDS_MS).unref()
      } else if (isChange(claim)) {
        const folder = at(dirname(claim.path))
        for (const each of own.users) earlier.add(each)
        for (const each of folder.listers) listings.push(Promise.race([each.done, each.givesWay.promise]))
        own.users.clear()
        own.changer = holder
        folder.entryChangers.add(holder)
      }
    }
    earlier.delete(holder)
    const release = (): void => {
      for (const [path, claimants] of touched) {
        const { users, movers, listers, entryChangers } = claimants
        for (const set of [users, movers, listers, entryChangers]) set.delete(holder)
        if (claimants.changer === holder) claimants.changer = undefined
        if (--claimants.count === 0) this.claimed.delete(path)
      }
    }
    return { earlier: [...listings, ...[...earlier].map(({ done }) => done)], release }
  }
}
