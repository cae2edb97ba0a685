import { join } from 'node:path'
import { app } from 'electron'
import { badParams } from '../../../shared/base/bus-error.js'
import type { Service, ServiceContext } from '../../../shared/peer/api.js'
import { file } from '../../../shared/services/file.js'
import { hostOf } from '../../host/host-of.js'
import { pathsFor } from '../../paths/path-grants.js'
import { type ContextSchema, type Guards, guarded, type NativeCaller, type NativeOptions } from '../common/guarded.js'
import { checkRoots, Reach, Roots } from './access/confinement.js'
import { PathLock } from './access/path-lock.js'
import { type Caller, recheckingReach } from './authorization.js'
import { fileHandlers } from './handlers.js'
import { Leftovers } from './leftovers.js'
import { Remembered } from './remembered.js'

export interface FileOptions<Context extends ContextSchema = undefined> extends NativeOptions<typeof file, Context> {
  /** The folders that every caller may reach, or a function that gives this caller's, on each call. None by default. */
  readonly roots?: readonly string[] | ((caller: NativeCaller<NoInfer<Context>>) => readonly string[])
  /** The names of windows that keep what the user picked or dropped across restarts. */
  readonly remember?: readonly string[]
}

/** Gives the function that says what a caller may reach now. */
async function confine<Context extends ContextSchema>(
  service: ServiceContext<typeof file>,
  { roots: given = [], remember = [] }: FileOptions<Context>,
): Promise<(call: Caller) => Promise<Reach>> {
  const host = hostOf(service.peer)
  const roots = new Roots(given)
  const remembered = new Remembered(join(app.getPath('userData'), 'portbus-paths.json'), remember, service.log)
  await remembered.load()
  service.onStop(() => remembered.saving)
  service.onStop(host.pathGrants.added.add(({ holder, grant }) => remembered.add(holder.name, grant)))
  return async ({ peer, context }) => {
    const holder = host.holderOf(peer)
    const pathGrants = holder ? [...(await host.pathGrants.of(holder)), ...remembered.of(holder.name)] : []
    return new Reach(await roots.current({ peer, context } as NativeCaller<Context>), pathsFor(peer, pathGrants))
  }
}

export function fileService<Context extends ContextSchema = undefined>(
  options: FileOptions<Context> = {},
): Service<typeof file> {
  if (typeof options.roots !== 'function') checkRoots(options.roots ?? [])
  if (!Array.isArray(options.remember ?? [])) throw badParams("`remember` lists names of windows, like ['editor'].")

  const { authorize, context }: Guards = options
  let reachOf: (call: Caller) => Promise<Reach>
  const guards = context ? { ...options, authorize: recheckingReach((call) => reachOf(call), authorize) } : options
  return guarded(file, guards, ['roots', 'remember'], async (service) => {
    reachOf = await confine(service, options)
    const lock = new PathLock()
    const leftovers = new Leftovers(join(app.getPath('userData'), 'portbus-drafts'))
    void leftovers.clearUp()
    service.onStop(() => lock.idle().then(() => leftovers.close()))
    const { env } = hostOf(service.peer).endpoint
    return fileHandlers({
      lock,
      leftovers,
      reachOf,
      authorize,
      maxReadBytes: () => env.limits.maxMessageBytes,
    })
  })
}
