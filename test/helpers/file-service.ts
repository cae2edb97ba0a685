import { realpathSync } from 'node:fs'
import { join } from 'node:path'
import { vi } from 'vitest'
import { fs } from '../../main/paths/fs.js'
import { Reach, Roots } from '../../main/services/file/access/confinement.js'
import { PathLock } from '../../main/services/file/access/path-lock.js'
import { fileHandlers } from '../../main/services/file/handlers.js'
import { Leftovers } from '../../main/services/file/leftovers.js'
import { deferred } from '../../shared/base/async.js'
import { implement } from '../../shared/index.js'
import { file } from '../../shared/services/file.js'
import { startedHost } from './started-host.js'
import { tempFolder } from './temp-folder.js'

/** The file service's handlers without Electron, called from a page. Its roots are `root` and `root/inner root`. */
export async function fileServiceOver(files: Record<string, string> = {}) {
  const root = realpathSync.native(tempFolder(files))
  const roots = new Roots([root, join(root, 'inner root')])
  const handlers = fileHandlers({
    lock: new PathLock(),
    leftovers: new Leftovers(tempFolder()),
    reachOf: async () => new Reach(await roots.current(), []),
    maxReadBytes: () => 2 ** 24,
  })
  const host = await startedHost([implement(file, handlers)])
  const page = await host.connect({ call: [file] })
  return { root, handlers, files: page.use(file), at: (...names: string[]) => join(root, ...names) }
}

/** Holds back the disk's work on paths that end in `name`, until `release` is called. */
export function holdBack(step: 'unlink' | 'rename', name: string) {
  const [reached, released] = [deferred(), deferred()]
  const original = fs[step] as (...args: unknown[]) => Promise<void>
  vi.spyOn(fs, step).mockImplementation(async (...args: unknown[]) => {
    if (String(args[0]).endsWith(name)) {
      reached.resolve()
      await released.promise
    }
    return original(...args)
  })
  return { reached: reached.promise, release: () => released.resolve() }
}
