// Which pages may read the asset scheme.

/** Whether a page of this origin may read the app's files. */
export type MayRead = (origin: string) => boolean

type Respond = (request: Request) => Promise<Response>

/** The first version that is known to give a handler `initiatorOrigin`. */
const TELLS_INITIATOR_FROM = 45

/** It loads the same URL again, this time on behalf of the app's own origin. */
const RELOAD_PAGE = '<!doctype html><meta name="referrer" content="no-referrer"><script>location.reload()</script>'

/**
 * From Electron 41.4, a scheme without `corsEnabled` is closed to every other origin. So it is opened only where
 * another origin has to read it, or where the handler can tell for certain who asks.
 */
export function needsCors(electronVersion: string, otherReaders: readonly string[]): boolean {
  return otherReaders.length > 0 || Number.parseInt(electronVersion, 10) >= TELLS_INITIATOR_FROM
}

/** Without `initiatorOrigin` there are only headers, which a page can leave out, but can't forge. */
function requesterOf(request: Request & { initiatorOrigin?: string }): string | undefined {
  const stated = request.initiatorOrigin || request.headers.get('origin')
  if (stated) return stated
  if (!/^[^:]+:\/\//.test(request.referrer)) return undefined
  const { protocol, host } = new URL(request.referrer)
  return `${protocol}//${host}`
}

/** Wraps `respond`, so that a request which is known to come from another origin gets none of the app's files. */
export function restrictReaders(respond: Respond, mayRead: MayRead): Respond {
  return async (request) => {
    const origin = requesterOf(request)
    if (origin === undefined) return respond(request)
    if (mayRead(origin)) {
      const response = await respond(request)
      if (!response.headers.has('access-control-allow-origin')) {
        response.headers.set('access-control-allow-origin', origin)
        response.headers.append('vary', 'origin')
      }
      return response
    }
    // A sign-in page may send the window back to the app. A `fetch` can pose as that navigation, so no file is sent.
    if (origin !== 'null' && request.headers.get('accept')?.includes('text/html')) {
      return new Response(RELOAD_PAGE, { headers: { 'content-type': 'text/html', 'cache-control': 'no-store' } })
    }
    const text = `Pages of ${origin} may not read the app's files. To allow it, add the origin to assets.origins.`
    return new Response(text, { status: 403, headers: { 'content-type': 'text/plain; charset=utf-8' } })
  }
}
