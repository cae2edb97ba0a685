import { realpathSync } from 'node:fs'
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

type DevServer = string | readonly (string | undefined)[] | undefined

declare const MAIN_WINDOW_VITE_DEV_SERVER_URL: string | undefined
declare const MAIN_WINDOW_WEBPACK_ENTRY: string | undefined

/** Electron Forge replaces these names with text as it bundles main, and so this file too. */
function forgeDevServers(): (string | undefined)[] {
  return [
    typeof MAIN_WINDOW_VITE_DEV_SERVER_URL === 'undefined' ? undefined : MAIN_WINDOW_VITE_DEV_SERVER_URL,
    typeof MAIN_WINDOW_WEBPACK_ENTRY === 'undefined' ? undefined : MAIN_WINDOW_WEBPACK_ENTRY,
  ]
}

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

/** The origins of the dev servers: those that are given, and those that the build tool names. None once packaged. */
export function devServerOrigins(given: DevServer): string[] {
  if (app.isPackaged) return []
  const stated = [given].flat().filter((url) => url !== undefined && url !== '')
  for (const url of stated) {
    if (!parseUrl(url)) throw badParams(`devServer is ${quote(url)}. Give a URL, like 'http://localhost:5173'.`)
  }
  const found = [...DEV_SERVER_VARIABLES.map((name) => process.env[name]), ...forgeDevServers()]
  // Forge's webpack constant is a file: URL in a production build.
  return [...stated, ...found].flatMap((text) => parseUrl(text) ?? []).flatMap((url) => (url.host ? originOf(url) : []))
}

/** The app's own pages: its files, `assetOrigins` and, unpackaged, its dev servers. */
export function ownOrigins(assetOrigins: readonly string[], devServer: DevServer): Origins {
  const appPath = app.getAppPath()
  if (app.isPackaged) return { origins: assetOrigins, folders: [appPath] }
  // Started as `electron out/main/index.js`, an app's path is its main folder, and its pages are beside that.
  const mainFolders = [appPath, placeOf(appPath)].filter((folder) => basename(folder) === 'main')
  const pages = mainFolders.map((folder) => join(dirname(folder), 'renderer'))
  return { origins: [...assetOrigins, ...devServerOrigins(devServer)], folders: [appPath, ...pages] }
}

/** The one spelling of a path: without symlinks, Windows' short names, or another case where case is ignored. */
function placeOf(path: string): string {
  try {
    return realpathSync.native(path)
  } catch {
    // It has been deleted, or is on a volume that can't say.
    return dirname(path) === path ? path : join(placeOf(dirname(path)), basename(path))
  }
}

function contains(folder: string, path: string): boolean {
  const rest = relative(folder, path)
  return rest.split(sep)[0] !== '..' && !isAbsolute(rest)
}

/** The first test also admits a folder that the app has linked into its own. */
function isUnder(folder: string, url: string): boolean {
  try {
    const path = fileURLToPath(url)
    return contains(folder, path) || contains(placeOf(folder), placeOf(path))
  } catch {
    return false
  }
}

/** "null" is in no list, so a `data:` page, a sandboxed iframe and an error page never pass. */
export function admits(allowed: readonly Origins[], origin: string, url: string): boolean {
  if (origin === 'file://') return allowed.some(({ folders }) => folders.some((folder) => isUnder(folder, url)))
  return allowed.some(({ origins }) => origins.includes(origin))
}
