import type { Feed } from './feed.js'
import { PAGE_SCRIPT } from './page-script.js'

export const THEMES = ['system', 'light', 'dark'] as const
export type Theme = (typeof THEMES)[number]

/** Its own session answers every https request from memory, and no such host can exist. */
export const PAGE_URL = 'https://inspector.portbus.invalid/'

const POLICY = "default-src 'none'; script-src 'self'; connect-src 'self'"

function reply(body: string, type: string): Response {
  const headers = {
    'content-type': `${type}; charset=utf-8`,
    'content-security-policy': POLICY,
    'cache-control': 'no-store',
  }
  return new Response(body, { headers })
}

function pageOf(theme: Theme): string {
  return `<!doctype html>
<html lang="en" data-theme="${theme}">
<head><title>Portbus Inspector</title><script defer src="page.js"></script></head>
<body></body>
</html>`
}

/** The page and its updates. They need no file and no preload, and stay off the bus that they show. */
export async function answer(url: string, feed: Feed, theme: Theme): Promise<Response> {
  if (url.startsWith(`${PAGE_URL}cancel?`)) {
    const { job = '', id = '', serial } = Object.fromEntries(new URL(url).searchParams)
    feed.cancelRun?.({ job, id, serial: Number(serial) })
    return reply('', 'text/plain')
  }
  switch (url) {
    case PAGE_URL:
      return reply(pageOf(theme), 'text/html')
    case `${PAGE_URL}page.js`:
      return reply(PAGE_SCRIPT, 'text/javascript')
    case `${PAGE_URL}first`:
    case `${PAGE_URL}next`:
      return reply(JSON.stringify(await feed.next(url.endsWith('first'))), 'application/json')
    default:
      return new Response(null, { status: 404 })
  }
}
