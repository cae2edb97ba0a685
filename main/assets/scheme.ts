import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { app, type CustomScheme, protocol, type Session, session } from 'electron'
import { badParams, quote } from '../../shared/base/bus-error.js'
import { parseOrigins } from '../windows/origins.js'
import { needsCors, restrictReaders } from './readers.js'
import { ASSET_HOST, createResponder, type ResponderOptions } from './responder.js'

export interface AssetOptions extends ResponderOptions {
  /** The pages are at `scheme://local/…`. */
  readonly scheme: string
  /** Origins besides the app's own whose pages may read the files. 'null' is any sandboxed iframe, of any site. */
  readonly origins?: readonly string[]
  /** Electron takes one list of privileged schemes, so name the app's others here instead of registering them. */
  readonly otherSchemes?: readonly CustomScheme[]
}

const SCHEME = /^[a-z][a-z0-9+.-]*$/
const BUILT_IN = /^(https?|wss?|ftp|file|filesystem|data|blob|about|javascript|mailto|devtools|chrome(-.*)?)$/

function check({ scheme, root }: AssetOptions): void {
  if (typeof scheme !== 'string' || !SCHEME.test(scheme) || BUILT_IN.test(scheme)) {
    throw badParams(`assets.scheme is ${quote(scheme)}. Give a name of your own in lower case, such as 'app'.`)
  }
  if (typeof root !== 'string' || root === '') {
    throw badParams(`assets.root is ${quote(root)}. Give the folder that holds the app's pages.`)
  }
  if (app.isReady()) {
    throw badParams('Electron takes no new scheme once it is ready. With `assets`, call createHost before whenReady.')
  }
}

export interface Assets {
  readonly origin: string
  serveIn(session: Session): void
}

interface AssetHost {
  readonly devServers: readonly string[]
  /** Whether a window's grant lists this origin. */
  isListed(origin: string): boolean
  warn(message: string): void
}

function listedOrigins(given: readonly string[] = []): string[] {
  const { origins, folders } = parseOrigins(Array.isArray(given) ? given.filter((each) => each !== 'null') : given)
  return [...origins, ...(folders.length > 0 ? ['file://'] : []), ...given.filter((each) => each === 'null')]
}

/** Before Electron 41.4 any page can read a scheme that its session serves, so a partition gets it only when asked. */
export function serveAssets(options: AssetOptions, { devServers, isListed, warn }: AssetHost): Assets {
  check(options)
  const { scheme, otherSchemes = [] } = options
  const root = resolve(app.getAppPath(), options.root)
  const origin = `${scheme}://${ASSET_HOST}`
  const otherReaders = [...listedOrigins(options.origins), ...devServers]
  // Electron doesn't say which folder a file: page is from, and such a page can read any file already.
  const readers = new Set([origin, 'file://', 'devtools://devtools', ...otherReaders])
  const respond = restrictReaders(createResponder({ ...options, root }), (each) => readers.has(each) || isListed(each))
  const privileges = {
    standard: true,
    secure: true,
    supportFetchAPI: true,
    corsEnabled: needsCors(process.versions.electron, otherReaders),
    stream: true,
    codeCache: true,
    allowServiceWorkers: true,
  }
  protocol.registerSchemesAsPrivileged([...otherSchemes, { scheme, privileges }])

  const handle = (request: Request): Promise<Response> => {
    // Not checked up front: under a dev server the folder isn't built, and isn't asked for.
    if (!existsSync(root)) warn(`assets.root is ${root}, which doesn't exist. Build the pages, or correct it.`)
    return respond(request)
  }
  const serveIn = (each: Session): void => {
    if (!each.protocol.isProtocolHandled(scheme)) each.protocol.handle(scheme, handle)
  }
  app.once('ready', () => serveIn(session.defaultSession))
  return { origin, serveIn }
}
