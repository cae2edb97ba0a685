import type { Stats } from 'node:fs'
import { deferred, markHandled } from '../../../shared/base/async.js'
import { BusError, quote } from '../../../shared/base/bus-error.js'
import type { Handlers } from '../../../shared/contract/types.js'
import { onInputClosing } from '../../../shared/features/streams/server.js'
import type { file } from '../../../shared/services/file.js'
import { codeOf } from '../../../shared/values/failure.js'
import { fs } from '../../paths/fs.js'
import type { Place, Reach } from './access/confinement.js'
import type { Claim, PathLock, Plan } from './access/path-lock.js'
import { Semaphore } from './access/semaphore.js'
import { type Authorize, authorizePlaces, type Caller } from './authorization.js'
import { createFolder, createText, move, remove, writeText } from './changing.js'
import { Draft } from './draft.js'
import { fileError, isMissing, translate, unlessMissing } from './failures.js'
import type { Leftovers } from './leftovers.js'
import { chunksOf, entriesOf, factsOf, listFolder, openFile, readWhole } from './reading.js'
import { decodeText } from './text.js'
import { watchPlace } from './watching.js'

/** How long an ended `writeBytes` may hold its path while none of its last chunks arrives. */
const STALLED_AFTER_MS = 20_000
/** A burst of calls must not use up the process's file descriptors, or fill the thread pool's queue. */
const WRITES_AT_ONCE = 8
const READS_AT_ONCE = 32

export interface FileDeps {
  readonly lock: PathLock
  readonly leftovers: Leftovers
  readonly authorize?: Authorize | undefined
  reachOf(call: Caller): Promise<Reach>
  maxReadBytes(): number
}

type Work<T> = (...places: [Place, Place]) => Promise<T>

export function fileHandlers({ lock, leftovers, authorize, reachOf, maxReadBytes }: FileDeps): Handlers<typeof file> {
  const [writes, reads] = [new Semaphore(WRITES_AT_ONCE), new Semaphore(READS_AT_ONCE)]
  /** Runs `work` on the places that the paths lead to, after the earlier calls that touch them. */
  const at = <T>(
    call: Caller,
    use: Claim['use'],
    paths: string[],
    work: Work<T>,
    ready?: Promise<void>,
  ): Promise<T> => {
    // Taken now: a window may save as it closes, and be gone when its turn comes.
    const reaching = markHandled(reachOf(call))
    const plan = async (): Promise<Plan<T>> => {
      const reach = await reaching
      const checked = await Promise.all(paths.map((path) => reach.check(path, use)))
      const run = async (): Promise<T> => {
        if (call.signal.aborted && codeOf(call.signal.reason) !== 'PEER_GONE') throw call.signal.reason
        const places = checked.map((each) => {
          if ('refusal' in each) throw each.refusal
          return each.place
        })
        if (authorize) await authorizePlaces(authorize, call, places, reach)
        return work(...(places as [Place, Place]))
      }
      return { claims: checked.flatMap(({ claims }) => claims), run }
    }
    const done = lock.run(use === 'read' || use === 'list' ? 'read' : 'change', plan, ready)
    return done.catch((error) => Promise.reject(translate(error, paths[0] as string)))
  }
  const write = <T>(call: Caller, path: string, work: (place: Place) => Promise<T>): Promise<T> =>
    at(call, 'write', [path], async (place) => {
      await leftovers.note(place.real)
      return writes.run(() => work(place))
    })
  const stat = (call: Caller, path: string): Promise<Stats | undefined> =>
    at(call, 'read', [path], ({ real }) => fs.stat(real).catch(unlessMissing))

  /** The write takes its place among other calls where its caller calls `end()`, though chunks may yet be on their way. */
  async function writeBytes(path: string, call: Caller & { incoming: AsyncIterable<Uint8Array> }): Promise<number> {
    const opening = write(call, path, Draft.open)
    const [received, committed] = [deferred(), deferred()]
    let draft: Draft | undefined
    let stall: NodeJS.Timeout | undefined
    const commit = async ({ real }: Place): Promise<void> => {
      const opened = await opening
      const moved = (): BusError => fileError('DIRECTORY_NOT_FOUND', path, 'Its folder was moved during the write.')
      if (real !== opened.target) throw moved()
      await opened.commit(true).catch((error) => Promise.reject(isMissing(error) ? moved() : error))
    }
    onInputClosing(call.incoming, () => {
      const problem = `The last chunks for ${quote(path)} didn't arrive, and it is left as it was. Write it again.`
      const onStall = (): void => draft && received.reject(new BusError('TIMEOUT', problem))
      stall = setTimeout(onStall, STALLED_AFTER_MS).unref()
      at(call, 'write', [path], commit, received.promise).then(committed.resolve, committed.reject)
    })
    const receive = async (into: Draft): Promise<void> => {
      for await (const chunk of call.incoming) {
        await into.append(chunk)
        stall?.refresh()
      }
    }
    try {
      draft = await opening
      stall?.refresh()
      receive(draft).then(received.resolve, received.reject)
      await received.promise
      await committed.promise
      return draft.size
    } catch (error) {
      received.reject(error)
      throw translate(error, path)
    } finally {
      clearTimeout(stall)
      await draft?.discard()
    }
  }

  return {
    readFile: ({ path, ...options }, call) =>
      at(call, 'read', [path], async (place) => ({
        content: decodeText(await reads.run(() => readWhole(place, maxReadBytes())), path, options),
      })),
    exists: async ({ path }, call) => ({ exists: (await stat(call, path)) !== undefined }),
    async stat({ path }, call) {
      const stats = await stat(call, path)
      return { exists: stats !== undefined, ...factsOf(stats) }
    },
    async listDirectory({ path }, call) {
      const listed = await at(call, 'list', [path], listFolder)
      return { entries: await entriesOf(path, listed, (link) => stat(call, link)) }
    },
    watch: ({ path, recursive }, call) =>
      at(call, 'read', [path], (place) => watchPlace(place, recursive, call.signal)),
    async *readBytes({ path, start, end }, call) {
      yield* chunksOf(await at(call, 'read', [path], openFile), start, end)
    },

    writeFile: ({ path, content, encoding }, call) => write(call, path, (place) => writeText(place, content, encoding)),
    createFile: ({ path, content = '' }, call) => write(call, path, (place) => createText(place, content)),
    createDirectory: ({ path }, call) => at(call, 'ensure', [path], createFolder),
    delete: ({ path, recursive }, call) => at(call, 'move', [path], (place) => remove(place, recursive)),
    rename: ({ oldPath, newPath, overwrite }, call) =>
      at(call, 'move', [oldPath, newPath], (from, to) => move(from, to, overwrite, leftovers)),
    async *writeBytes({ path }, call) {
      yield { size: await writeBytes(path, call) }
    },
  }
}
