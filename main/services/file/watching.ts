import { relative, sep } from 'node:path'
import type { FSWatcher } from 'chokidar'
import { fromCallback } from '../../../shared/contract/from-callback.js'
import { badParams, quote } from '../../../shared/errors/bus-error.js'
import type { FileChange } from '../../../shared/services/file.js'
import type { Place } from './access/confinement.js'
import { isInside } from './access/real-path.js'
import { isDraft } from './draft.js'
import { fileError, translate, unlessMissing } from './failures.js'
import { fs } from './fs.js'
import { pathUnder } from './reading.js'

/** Changes kept for a slow reader, such as those of one `git checkout`. */
const MAX_BACKLOG = 50_000
const RETURN_POLL_MS = 100
const TYPES: Record<string, FileChange['type']> = {
  add: 'created',
  addDir: 'created',
  change: 'changed',
  unlink: 'deleted',
  unlinkDir: 'deleted',
}

interface Sink {
  push(change: FileChange): void
  fail(error: unknown): void
}

/** chokidar loses a path once its folder has gone, so each return gets a new watcher. */
class PlaceWatch {
  private watcher: FSWatcher | undefined
  private timer: NodeJS.Timeout | undefined
  private isClosed = false

  constructor(
    private readonly watch: typeof import('chokidar').watch,
    private readonly place: Place,
    private readonly recursive: boolean | undefined,
    private readonly sink: Sink,
  ) {}

  /** Without `ready` the path has come back, and all that is there now counts as created. */
  arm(ready?: FileChange): void {
    const { real, shown } = this.place
    const watcher = this.watch(real, {
      depth: this.recursive ? undefined : 0,
      followSymlinks: false,
      // Through Electron's `fs`, chokidar would take an archive for a folder.
      ignored: (path) => isDraft(path) || path.endsWith('.asar'),
      ignoreInitial: ready !== undefined,
      ignorePermissionErrors: true,
    })
    this.watcher = watcher
    let isReporting = ready === undefined
    watcher.on('ready', async () => {
      isReporting = true
      if (ready && Object.keys(watcher.getWatched()).length === 0) return this.sink.fail(unwatchable(shown))
      if (ready) this.sink.push(ready)
      if (!(await this.isThere())) this.awaitReturn(watcher)
    })
    watcher.on('all', (name, path) => {
      const type = TYPES[name]
      if (!type || !isReporting || !isInside(real, path)) return
      this.sink.push({ type, path: pathUnder(shown, relative(real, path)), isDirectory: name.endsWith('Dir') })
      if (type === 'deleted' && path === real) this.awaitReturn(watcher)
    })
    watcher.on('error', (error) => this.sink.fail(translate(error, shown)))
  }

  async close(): Promise<void> {
    this.isClosed = true
    clearTimeout(this.timer)
    await this.watcher?.close()
  }

  /** A symlink in its place could lead out of the caller's reach, and is no return. */
  private async isThere(): Promise<boolean> {
    const { real } = this.place
    return (await fs.realpath(real).catch(() => undefined)) === real
  }

  private awaitReturn(lost: FSWatcher): void {
    if (this.watcher !== lost || this.isClosed) return
    this.watcher = undefined
    void lost.close()
    const look = async (): Promise<void> => {
      const isBack = await this.isThere()
      if (this.isClosed) return
      if (isBack) this.arm()
      else this.timer = setTimeout(look, RETURN_POLL_MS)
    }
    void look()
  }
}

function unwatchable(path: string): Error {
  const kinds = "an editor's swap or backup file, an .asar archive, or a name with a backslash"
  return badParams(`${quote(path)} can't be watched: it is ${kinds}. Call file.stat now and then instead.`)
}

export async function watchPlace(
  place: Place,
  recursive: boolean | undefined,
  signal: AbortSignal,
): Promise<AsyncIterable<FileChange>> {
  const stats = await fs.stat(place.real).catch(unlessMissing)
  if (!stats) throw fileError('NOT_FOUND', place.shown)
  // chokidar reads a backslash as a separator on every system.
  if (sep === '/' && place.real.includes('\\')) throw unwatchable(place.shown)
  const { watch } = await import('chokidar')
  return fromCallback<FileChange>(
    (push, { fail }) => {
      const watching = new PlaceWatch(watch, place, recursive, { push, fail })
      watching.arm({ type: 'ready', path: place.shown, isDirectory: stats.isDirectory() })
      return () => watching.close()
    },
    { max: MAX_BACKLOG, signal },
  )
}
