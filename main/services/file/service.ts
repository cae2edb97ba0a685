import { join } from 'node:path'
import { app } from 'electron'
import { badParams } from '../../../shared/base/bus-error.js'
import type { PeerInfo } from '../../../shared/contract/peer-info.js'
import type { Service, ServiceContext } from '../../../shared/peer/api.js'
import { implement } from '../../../shared/peer/implement.js'
import { file } from '../../../shared/services/file.js'
import { hostOf } from '../../host/host-of.js'
import { pathsFor } from '../../paths/path-grants.js'
import { checkRoots, Reach, Roots } from './access/confinement.js'
import { PathLock } from './access/path-lock.js'
import { fileHandlers } from './handlers.js'
import { Leftovers } from './leftovers.js'
import { Remembered } from './remembered.js'

export interface FileOptions {
  /** The folders that every caller may reach, or a function that is asked on each call. None by default. */
  readonly roots?: readonly string[] | (() => readonly string[])
  /** The names of windows that keep what the user picked or dropped across restarts. */
  readonly remember?: readonly string[]
}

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
    const lock = new PathLock()
    const leftovers = new Leftovers(join(app.getPath('userData'), 'portbus-drafts'))
    void leftovers.clearUp()
    service.onStop(() => lock.idle().then(() => leftovers.close()))
    const { env } = hostOf(service.peer).endpoint
    return fileHandlers({
      lock,
      leftovers,
      reachOf: ({ peer }) => reachOf(peer),
      maxReadBytes: () => env.limits.maxMessageBytes,
    })
  })
}
