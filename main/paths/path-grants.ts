import { resolve } from 'node:path'
import { entryOf } from '../../shared/base/collections.js'
import { Listeners } from '../../shared/base/listeners.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import { realPath } from './real-path.js'

/** An attached window, or the place of main or of a worker. Its paths end with it. */
export interface Holder {
  readonly name: string
}

export interface PathGrant {
  /** Resolved when it was admitted, so that a symlink put there later leads nowhere new. */
  readonly path: string
  /** Only pages of this origin may use it. Without one, every page of the window may. */
  readonly origin?: string
}

export function keyOf({ path, origin }: PathGrant): string {
  return `${origin} ${path}`
}

/** The paths that the user has handed to each window. Nothing that comes over a page's port is added here. */
export class PathGrants {
  readonly added = new Listeners<{ holder: Holder; grant: PathGrant }>(console.error)
  private readonly held = new WeakMap<Holder, Map<string, PathGrant>>()
  private resolving: Promise<void> = Promise.resolve()

  /** Holds for every call that comes after it. */
  add(holder: Holder, given: string, origin?: string): void {
    this.resolving = this.resolving.then(async () => {
      const path = await realPath(resolve(given))
      if (path === undefined) return
      const grant = { path, origin }
      entryOf(this.held, holder, () => new Map()).set(keyOf(grant), grant)
      this.added.emit({ holder, grant })
    })
  }

  async of(holder: Holder): Promise<PathGrant[]> {
    await this.resolving
    return [...(this.held.get(holder)?.values() ?? [])]
  }
}

export function pathsFor({ origin }: PeerInfo, pathGrants: readonly PathGrant[]): string[] {
  return pathGrants.filter((each) => each.origin === undefined || each.origin === origin).map(({ path }) => path)
}
