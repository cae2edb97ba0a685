import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { app } from 'electron'
import { badParams, quote } from '../../shared/base/bus-error.js'

/** Where pages may come from. All files share one origin, so they are told apart by folder. */
export interface Origins {
  readonly origins: readonly string[]
  readonly folders: readonly string[]
}

/** Set by electron-vite, and by vite-plugin-electron. */
const DEV_SERVER_VARIABLES = ['ELECTRON_RENDERER_URL', 'VITE_DEV_SERVER_URL']

function parseUrl(text: unknown): URL | undefined {
  return typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined
}

/** `URL.origin` is "null" for every custom scheme. */
function originOf(url: URL): string {
  return `${url.protocol}//${url.host}`.toLowerCase()
}

export function parseOrigins(given: readonly string[] = []): Origins {
  if (!Array.isArray(given)) throw badParams('`origins` must be an array, like ["https://example.com"].')
  const origins: string[] = []
  const folders: string[] = []
  for (const entry of given) {
    const url = parseUrl(entry)
    if (url?.protocol === 'file:') folders.push(fileURLToPath(url))
    else if (url?.host && !url.host.includes('*')) origins.push(originOf(url))
    else throw badParams(`${quote(entry)} is not an origin. Write scheme://host[:port], or the file: URL of a folder.`)
  }
  return { origins, folders }
}

/** The app's own pages: its files, `assetOrigins` and, unpackaged, its dev server. */
export function ownOrigins(assetOrigins: readonly string[]): Origins {
  const appPath = app.getAppPath()
  if (app.isPackaged) return { origins: assetOrigins, folders: [appPath] }
  const devServers = DEV_SERVER_VARIABLES.flatMap((name) => parseUrl(process.env[name]) ?? []).map(originOf)
  // Started as `electron out/main/index.js`, an app's path is its main folder, and its pages are beside that.
  const pages = basename(appPath) === 'main' ? [join(dirname(appPath), 'renderer')] : []
  return { origins: [...assetOrigins, ...devServers], folders: [appPath, ...pages] }
}

function isUnder(folder: string, url: string): boolean {
  try {
    const path = relative(folder, fileURLToPath(url))
    return path.split(sep)[0] !== '..' && !isAbsolute(path)
  } catch {
    return false
  }
}

/** "null" is in no list, so a `data:` page, a sandboxed iframe and an error page never pass. */
export function admits(allowed: readonly Origins[], origin: string, url: string): boolean {
  if (origin === 'file://') return allowed.some(({ folders }) => folders.some((folder) => isUnder(folder, url)))
  return allowed.some(({ origins }) => origins.includes(origin))
}
