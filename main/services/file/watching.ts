import { relative } from 'node:path'
import { fromCallback } from '../../../shared/contract/from-callback.js'
import type { FileChange } from '../../../shared/services/file.js'
import type { Place } from './access/confinement.js'
import { isDraft } from './draft.js'
import { fileError, translate, unlessMissing } from './failures.js'
import { fs } from './fs.js'
import { pathUnder } from './reading.js'

/** Changes kept for a slow reader, such as those of one `git checkout`. */
const MAX_BACKLOG = 50_000
const TYPES: Record<string, FileChange['type']> = {
  add: 'created',
  addDir: 'created',
  change: 'changed',
  unlink: 'deleted',
  unlinkDir: 'deleted',
}

export async function watchPlace(
  { real, shown }: Place,
  recursive: boolean | undefined,
  signal: AbortSignal,
): Promise<AsyncIterable<FileChange>> {
  const stats = await fs.stat(real).catch(unlessMissing)
  if (!stats) throw fileError('NOT_FOUND', shown)
  const { watch } = await import('chokidar')
  return fromCallback<FileChange>(
    (push, { fail }) => {
      const watcher = watch(real, {
        depth: recursive ? undefined : 0,
        followSymlinks: false,
        // Through Electron's `fs`, chokidar would take an archive for a folder.
        ignored: (path) => isDraft(path) || path.endsWith('.asar'),
        ignoreInitial: true,
        ignorePermissionErrors: true,
      })
      let isReady = false
      watcher.on('ready', () => {
        isReady = true
        push({ type: 'ready', path: shown, isDirectory: stats.isDirectory() })
      })
      watcher.on('all', (name, path) => {
        const type = TYPES[name]
        if (!type || !isReady) return
        push({ type, path: pathUnder(shown, relative(real, path)), isDirectory: name.endsWith('Dir') })
      })
      watcher.on('error', (error) => fail(translate(error, shown)))
      return () => watcher.close()
    },
    { max: MAX_BACKLOG, signal },
  )
}
