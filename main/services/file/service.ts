import type { Stats } from 'node:fs'
import { join } from 'node:path'
import { app } from 'electron'
import { markHandled } from '../../../shared/base/async.js'
import { badParams } from '../../../shared/base/bus-error.js'
import type { PeerInfo } from '../../../shared/contract/peer-info.js'
import type { Call } from '../../../shared/contract/types.js'
import type { Service, ServiceContext } from '../../../shared/peer/api.js'
import { implement } from '../../../shared/peer/implement.js'
import { file } from '../../../shared/services/file.js'
import { codeOf } from '../../../shared/values/failure.js'
import { hostOf } from '../../host/host-of.js'
import { fs } from '../../paths/fs.js'
import { pathsFor } from '../../paths/path-grants.js'
import { checkRoots, Reach, Roots } from './access/confinement.js'
import { ReadWriteLock } from './access/read-write-lock.js'
import { createFolder, createText, move, remove, writeText } from './changing.js'
import { Draft } from './draft.js'
import { translate, unlessMissing } from './failures.js'
import { chunksOf, factsOf, listFolder, openFile, readWhole } from './reading.js'
import { Remembered } from './remembered.js'
import { decodeText } from './text.js'
import { watchPlace } from './watching.js'

export interface FileOptions {
  /** The folders that every caller may reach, or a function that is asked on each call. None by default. */
  readonly roots?: readonly string[] | (() => readonly string[])
  /** The names of windows that keep what the user picked or dropped across restarts. */
  readonly remember?: readonly string[]
}

type Work<T> = (reach: Reach) => Promise<T>
type Caller = Pick<Call, 'peer' | 'signal'>

/** Gives the function that says what a peer may reach now. */
async function confine(
  service: ServiceContext<typeof file>,
  { roots: given = [], remember = [] }: FileOptions,
): Promise<(peer: PeerInfo) => Promise<Reach>> {
  const host = hostOf(service.peer)
  const roots = new Roots(given)
  const remembered = new Remembered(join(app.getPath('userData'), 'portbus-paths.json'), remember, service.log)
  await remembered.load()
  service.onStop(() => remembered.saving)
  service.onStop(host.pathGrants.added.add(({ holder, admission }) => remembered.add(holder.name, admission)))
  return async (peer) => {
    const holder = host.holderOf(peer)
    const pathGrants = holder ? [...(await host.pathGrants.of(holder)), ...remembered.of(holder.name)] : []
    return new Reach(await roots.current(), pathsFor(peer, pathGrants))
  }
}

export function fileService(options: FileOptions = {}): Service<typeof file> {
  if (typeof options.roots !== 'function') checkRoots(options.roots ?? [])
  if (!Array.isArray(options.remember ?? [])) throw badParams("`remember` lists names of windows, like ['editor'].")

  return implement(file, async (service) => {
    const reachOf = await confine(service, options)
    const lock = new ReadWriteLock()
    service.onStop(() => lock.idle())

    const inTurn = <T>(kind: 'read' | 'change', call: Caller, path: string, work: Work<T>): Promise<T> => {
      // Taken now: a window may save as it closes, and be gone when its turn comes.
      const reach = markHandled(reachOf(call.peer))
      const done = lock[kind](async () => {
        if (call.signal.aborted && codeOf(call.signal.reason) !== 'PEER_GONE') throw call.signal.reason
        return work(await reach)
      })
      return done.catch((error) => Promise.reject(translate(error, path)))
    }
    const read = <T>(call: Caller, path: string, work: Work<T>): Promise<T> => inTurn('read', call, path, work)
    const change = <T>(call: Caller, path: string, work: Work<T>): Promise<T> => inTurn('change', call, path, work)
    const stat = (call: Caller, path: string): Promise<Stats | undefined> =>
      read(call, path, async (reach) => fs.stat((await reach.target(path)).real).catch(unlessMissing))

    return {
      readFile: ({ path, encoding }, call) =>
        read(call, path, async (reach) => {
          const bytes = await readWhole(
            await reach.target(path),
            hostOf(service.peer).endpoint.env.limits.maxMessageBytes,
          )
          return { content: decodeText(bytes, path, encoding) }
        }),
      exists: async ({ path }, call) => ({ exists: (await stat(call, path)) !== undefined }),
      async stat({ path }, call) {
        const stats = await stat(call, path)
        return { exists: stats !== undefined, ...factsOf(stats) }
      },
      listDirectory: ({ path }, call) =>
        read(call, path, async (reach) => ({ entries: await listFolder(await reach.target(path), reach.includes) })),
      watch: ({ path, recursive }, call) =>
        read(call, path, async (reach) => watchPlace(await reach.target(path), recursive, call.signal)),
      async *readBytes({ path, start, end }, call) {
        yield* chunksOf(await read(call, path, async (reach) => openFile(await reach.target(path))), start, end)
      },

      writeFile: ({ path, content, encoding }, call) =>
        change(call, path, async (reach) => writeText(await reach.target(path), content, encoding)),
      createFile: ({ path, content = '' }, call) =>
        change(call, path, async (reach) => createText(await reach.target(path), content)),
      createDirectory: ({ path }, call) => change(call, path, async (reach) => createFolder(await reach.target(path))),
      delete: ({ path, recursive }, call) =>
        change(call, path, async (reach) => remove(await reach.entry(path), recursive)),
      rename: ({ oldPath, newPath, overwrite }, call) =>
        change(call, oldPath, async (reach) => move(await reach.entry(oldPath), await reach.entry(newPath), overwrite)),
      async *writeBytes({ path }, call) {
        const draft = await change(call, path, async (reach) => Draft.open(await reach.target(path)))
        try {
          for await (const chunk of call.incoming) await draft.append(chunk)
          await change(call, path, () => draft.commit(true))
        } catch (error) {
          throw translate(error, path)
        } finally {
          await draft.discard()
        }
        yield { size: draft.size }
      },
    }
  })
}
