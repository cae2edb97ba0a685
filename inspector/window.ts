import { randomUUID } from 'node:crypto'
import { app, BrowserWindow, nativeTheme, session } from 'electron'
import type { BaseHost } from '../host/host.js'
import { BusError, badParams, quote } from '../shared/base/bus-error.js'
import { entryOf } from '../shared/base/collections.js'
import { Feed } from './feed.js'
import { answer, PAGE_URL, THEMES, type Theme } from './site.js'
import { watchHost } from './watch.js'

export interface InspectorOptions {
  /** Show params, results and error data, with secret fields hidden. Default true. */
  readonly payloads?: boolean
  /** Show the values of contexts, and not only their fields. Default false. */
  readonly contexts?: boolean
  /** About how many characters of one payload to keep. Default 4096. */
  readonly maxPayloadSize?: number
  /** Default 'system'. */
  readonly theme?: Theme
}

/** Electron never frees a session, so a host keeps one for all of its inspectors. */
const partitions = new WeakMap<BaseHost, string>()
const inspectors = new WeakMap<BaseHost, Promise<BrowserWindow>>()

function createWindow(partition: string, theme: Theme): BrowserWindow {
  const isDark = theme === 'system' ? nativeTheme.shouldUseDarkColors : theme === 'dark'
  const window = new BrowserWindow({
    title: 'Portbus Inspector',
    width: 1280,
    height: 800,
    minWidth: 800,
    minHeight: 480,
    backgroundColor: isDark ? '#15171c' : '#ffffff',
    webPreferences: {
      partition,
      sandbox: true,
      contextIsolation: true,
      spellcheck: false,
      backgroundThrottling: false,
    },
  })
  window.removeMenu()
  window.webContents.setWindowOpenHandler(() => ({ action: 'deny' }))
  window.webContents.on('will-navigate', (event) => event.preventDefault())
  return window
}

async function open(host: BaseHost, feed: Feed, theme: Theme, onClosed: () => void): Promise<BrowserWindow> {
  await app.whenReady()
  const partition = entryOf(partitions, host, () => `portbus-inspector-${randomUUID()}`)
  const { protocol } = session.fromPartition(partition)
  protocol.handle('https', ({ url }) => answer(url, feed, theme))
  const window = createWindow(partition, theme)
  const unlisten = host.status.changes.add(() => host.status.stopped && window.close())
  window.once('closed', () => {
    unlisten()
    onClosed()
    feed.wake()
    protocol.unhandle('https')
  })
  try {
    await window.loadURL(PAGE_URL)
  } catch (error) {
    // Closing it while it loads is no failure.
    if (window.isDestroyed()) return window
    window.destroy()
    throw error
  }
  return window
}

/**
 * Opens a window that shows the host's peers and every exchange between them, from now until it is closed. If the host
 * has one open, it comes to the front. Resolves once the page has loaded.
 */
export async function openInspector(host: BaseHost, options: InspectorOptions = {}): Promise<BrowserWindow> {
  const { payloads = true, maxPayloadSize, contexts, theme = 'system' } = options
  if (typeof host?.trace !== 'function') throw badParams('openInspector takes the host that createHost() returned.')
  if (!THEMES.includes(theme))
    throw badParams(`The theme ${quote(theme)} is unknown. Use one of: ${THEMES.join(', ')}.`)
  if (host.status.stopped) throw new BusError('PEER_GONE', 'The host has stopped, so there is nothing to inspect.')
  const known = inspectors.get(host)
  if (known) {
    const window = await known
    if (!window.isDestroyed()) window.show()
    return window
  }
  const feed = new Feed()
  const stopWatching = watchHost(host, feed, { payloads, maxPayloadSize, contexts })
  const opening = open(host, feed, theme, () => {
    stopWatching()
    inspectors.delete(host)
  })
  inspectors.set(host, opening)
  return opening
}
