import { createReadStream } from 'node:fs'
import { readFile, realpath, stat } from 'node:fs/promises'
import { extname, join } from 'node:path'
import { Readable } from 'node:stream'
import { mimes } from 'mrmime'
import { codeOf } from '../../shared/values/failure.js'
import { isInside, realPath } from '../paths/real-path.js'
import { MORE_TYPES } from './media-types.js'
import { type Range, rangeOf } from './range.js'

export const ASSET_HOST = 'local'

export interface ResponderOptions {
  /** The folder with the app's pages. It may be inside an asar archive. */
  readonly root: string
  /** The page that a single-page app's routes get, or false for none. Default 'index.html'. */
  readonly fallback?: string | false
  /** Added to every response, such as a Content-Security-Policy. */
  readonly headers?: Readonly<Record<string, string>>
}

interface Found {
  readonly path: string
  readonly size: number
  readonly isFolder: boolean
}

/** Electron copies a file out of an archive before it can stream it, so a small one is read whole. */
const STREAM_FROM_BYTES = 1024 * 1024
const TYPES = new Map(Object.entries({ ...mimes, ...MORE_TYPES }))
const UNSAFE_IN_NAME = process.platform === 'win32' ? /[\0/\\:]/ : /[\0/\\]/

function typeOf(name: string): string {
  const type = TYPES.get(extname(name).slice(1).toLowerCase()) ?? 'application/octet-stream'
  return type.startsWith('text/') ? `${type}; charset=utf-8` : type
}

/** A `%` that starts no escape is part of the name, as in "100%.png". */
function decode(segment: string): string {
  return segment.replace(/(%[0-9a-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString())
}

/** Electron's own `realpath` looks into an archive, but fails on some Windows volumes. */
function placeOf(path: string): Promise<string | undefined> {
  return realpath(path).catch((error) => (codeOf(error) === 'ENOENT' ? undefined : realPath(path)))
}

async function find(root: string, names: string[]): Promise<Found | 'outside' | undefined> {
  if (names.some((name) => name === '..' || UNSAFE_IN_NAME.test(name))) return 'outside'
  try {
    const [realRoot, path] = await Promise.all([root, join(root, ...names)].map(placeOf))
    if (!realRoot || !path) return undefined
    if (!isInside(realRoot, path)) return 'outside'
    const stats = await stat(path)
    return stats.isFile() || stats.isDirectory() ? { path, size: stats.size, isFolder: stats.isDirectory() } : undefined
  } catch {
    return undefined
  }
}

async function bodyOf({ path, size }: Found, range: Range | undefined): Promise<Uint8Array | ReadableStream> {
  if (size >= STREAM_FROM_BYTES) return Readable.toWeb(createReadStream(path, range)) as ReadableStream
  return (await readFile(path)).subarray(range?.start, range && range.end + 1)
}

/** Answers requests with the files under `root`, and with nothing else. */
export function createResponder(options: ResponderOptions): (request: Request) => Promise<Response> {
  const { root, fallback = 'index.html' } = options
  const always = new Headers({ 'x-content-type-options': 'nosniff' })
  for (const [name, value] of Object.entries(options.headers ?? {})) always.set(name, value)

  const reply = (status: number, body: Uint8Array | ReadableStream | string | null, own = {}): Response => {
    const headers = new Headers({ 'content-type': 'text/plain; charset=utf-8', ...own })
    for (const [name, value] of always) headers.set(name, value)
    return new Response(body as string | null, { status, headers })
  }

  const send = async (request: Request, file: Found, name: string): Promise<Response> => {
    const range = rangeOf(request.headers.get('range'), file.size)
    if (range === 'unsatisfiable') return reply(416, null, { 'content-range': `bytes */${file.size}` })
    return reply(range ? 206 : 200, request.method === 'HEAD' ? null : await bodyOf(file, range), {
      'accept-ranges': 'bytes',
      'content-type': typeOf(name),
      'content-length': String(range ? range.end - range.start + 1 : file.size),
      ...(range && { 'content-range': `bytes ${range.start}-${range.end}/${file.size}` }),
    })
  }

  return async (request) => {
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      return reply(405, 'Assets take GET and HEAD only.', { allow: 'GET, HEAD' })
    }
    const { protocol, host, pathname, search } = new URL(request.url)
    const origin = `${protocol}//${ASSET_HOST}`
    if (host !== ASSET_HOST) return reply(404, `The app's pages are at ${origin}/.`)
    const names = pathname.split('/').map(decode)
    const index = [...names, 'index.html']
    // A missing script or image must fail as one, and not arrive as HTML.
    const isRoute = extname(names.at(-1) ?? '') === '' || request.headers.get('accept')?.includes('text/html')

    for (const candidate of fallback && isRoute ? [names, index, fallback.split('/')] : [names, index]) {
      const found = await find(root, candidate)
      if (found === 'outside') return reply(403, 'This path leads out of assets.root.')
      if (!found || found.isFolder) continue
      // Without the slash, the page's relative URLs would start from the folder above.
      if (candidate === index && !pathname.endsWith('/')) {
        return reply(302, null, { location: `${origin}${pathname}/${search}` })
      }
      return send(request, found, candidate.at(-1) ?? '')
    }
    return reply(404, `There is no ${names.join('/')} under assets.root.`)
  }
}
