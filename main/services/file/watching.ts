import { dirname, relative, sep } from 'node:path'
import type { FSWatcher } from 'chokidar'
import { badParams, quote } from '../../../shared/base/bus-error.js'
import { fromCallback } from '../../../shared/features/streams/from-callback.js'
import type { FileChange } from '../../../shared/services/file.js'
import { fs } from '../../paths/fs.js'
import { isInside, realPath } from '../../paths/real-path.js'
import type { Place } from './access/confinement.js'
import { isDraft } from './draft-names.js'
import { fileError, translate, unlessMissing } from './failures.js'
import { pathUnder } from './reading.js'

/** Changes kept for a slow reader, such as those of one `git checkout`. */
const MAX_BACKLOG = 50_000
const RETURN_POLL_MS = 100
const MOVE_POLL_MS = 500
/** chokidar holds each deletion back for 100 ms, in case it is a save by rename. */
const LAST_DELETIONS_MS = 150
const TYPES: Record<string, FileChange['type']> = {
  add: 'created',
  addDir: 'created',
  change: 'changed',
  unlink: 'deleted',
  unlinkDir: 'deleted',
}

interface Found {
  readonly isDirectory: boolean
  /** Of the folder itself, or of the one that holds the file. */
  readonly folderId: bigint
}

interface Sink {
  push(change: FileChange): void
  fail(error: unknown): void
}

/** chokidar loses a path once its folder has gone or moved, so each return gets a new watcher. */
class PlaceWatch {
  private watcher: FSWatcher | undefined
  private timer: NodeJS.Timeout | undefined
  private isLost = false
  private isClosed = false

  constructor(
    private readonly watch: typeof import('chokidar').watch,
    private readonly place: Place,
    private readonly recursive: boolean | undefined,
    private readonly sink: Sink,
  ) {}

  /** After a return, all that is there counts as created. */
  arm(found: Found, isReturn: boolean): void {
    const { real, shown } = this.place
    const watcher = this.watch(real, {
      depth: this.recursive ? undefined : 0,
      followSymlinks: false,
      // Through Electron's `fs`, chokidar would take an archive for a folder.
      ignored: (path) => isDraft(path) || path.endsWith('.asar'),
      ignoreInitial: !isReturn,
      ignorePermissionErrors: true,
    })
    this.watcher = watcher
    this.isLost = false
    let isReporting = isReturn
    watcher.on('ready', () => {
      isReporting = true
      if (!isReturn && Object.keys(watcher.getWatched()).length === 0) return this.sink.fail(unwatchable(shown))
      if (!isReturn) this.sink.push({ type: 'ready', path: shown, isDirectory: found.isDirectory })
    })
    watcher.on('all', (name, path) => {
      const type = TYPES[name]
      if (!type || !isReporting || !isInside(real, path)) return
      if (type === 'deleted' && path === real) return this.lose(found)
      if (this.isLost && type !== 'deleted') return
      this.sink.push({ type, path: pathUnder(shown, relative(real, path)), isDirectory: name.endsWith('Dir') })
    })
    watcher.on('error', (error) => this.sink.fail(translate(error, shown)))
    this.lookForMove(found)
  }

  async close(): Promise<void> {
    this.isClosed = true
    clearTimeout(this.timer)
    await this.watcher?.close()
  }

  /** A step that another has overtaken by the time that it has looked is dropped. */
  private lookAfter(ms: number, step: (found: Found | undefined) => void): void {
    clearTimeout(this.timer)
    const timer = setTimeout(async () => {
      const found = await find(this.place.real)
      if (this.timer === timer && !this.isClosed) step(found)
    }, ms)
    this.timer = timer
  }

  /** A file that is missing at one look may be in the middle of a save. */
  private lookForMove(armed: Found, wasAway = false): void {
    this.lookAfter(wasAway ? LAST_DELETIONS_MS : MOVE_POLL_MS, (found) => {
      const isAway = found?.folderId !== armed.folderId
      if (isAway && wasAway) this.lose(armed)
      else this.lookForMove(armed, isAway)
    })
  }

  private lose({ isDirectory }: Found): void {
    if (this.isLost) return
    this.isLost = true
    this.lookAfter(LAST_DELETIONS_MS, (found) => {
      void this.watcher?.close()
      this.sink.push({ type: 'deleted', path: this.place.shown, isDirectory })
      this.awaitReturn(found)
    })
  }

  private readonly awaitReturn = (found: Found | undefined): void => {
    if (found) this.arm(found, true)
    else this.lookAfter(RETURN_POLL_MS, this.awaitReturn)
  }
}

/** A symlink in its place could lead out of the caller's reach, and counts as nothing there. */
async function find(real: string): Promise<Found | undefined> {
  try {
    if ((await realPath(real)) !== real) return undefined
    const isDirectory = (await fs.stat(real)).isDirectory()
    return { isDirectory, folderId: (await fs.stat(isDirectory ? real : dirname(real), { bigint: true })).ino }
  } catch {
    return undefined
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
  // `stat` says why it can't be reached, where that is not for being missing.
  const found = (await fs.stat(place.real).catch(unlessMissing)) && (await find(place.real))
  if (!found) throw fileError('NOT_FOUND', place.shown)
  // chokidar reads a backslash as a separator on every system.
  if (sep === '/' && place.real.includes('\\')) throw unwatchable(place.shown)
  const { watch } = await import('chokidar')
  return fromCallback<FileChange>(
    (push, { fail }) => {
      const watching = new PlaceWatch(watch, place, recursive, { push, fail })
      watching.arm(found, false)
      return () => watching.close()
    },
    { max: MAX_BACKLOG, signal },
  )
}
