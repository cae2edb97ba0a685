import { join } from 'node:path'
import { app, BrowserWindow, type BrowserWindowConstructorOptions } from 'electron'
import type { Host } from 'portbus/main'

/** The path of one of the fixture app's built files, such as `worker.js`. */
export function fileOf(name: string): string {
  return join(app.getAppPath(), name)
}

export interface WindowOptions extends BrowserWindowConstructorOptions {
  /** Default `index.html`. */
  page?: string
  query?: Record<string, string>
  /** Default `preload.cjs`, which is `portbus/preload-script` unless the app has a `preload.ts`. */
  preload?: string | false
}

/** A sandboxed, isolated window that has loaded nothing and isn't attached. */
export async function createWindow({ preload = 'preload.cjs', ...options }: WindowOptions = {}) {
  await app.whenReady()
  const secure = { sandbox: true, contextIsolation: true, preload: preload ? fileOf(preload) : undefined }
  return new BrowserWindow({ ...options, webPreferences: { ...options.webPreferences, ...secure } })
}

/** Creates a window, attaches it and loads its page. */
export async function openWindow(host: Host, grant: Parameters<Host['attach']>[1], options: WindowOptions = {}) {
  const window = await createWindow(options)
  const attachment = host.attach(window, grant)
  await window.loadFile(fileOf(options.page ?? 'index.html'), { query: options.query })
  return { window, attachment }
}
