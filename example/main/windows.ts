import { join } from 'node:path'
import { app, BrowserWindow, nativeTheme, type Size } from 'electron'
import type { Grant } from 'portbus'
import type { Host } from 'portbus/main'
import { finder, monitor, selected, windows, workspace } from '../shared/contracts.js'

const devServer = app.isPackaged ? undefined : process.env.ELECTRON_RENDERER_URL

/** Enough to show a file. Neither window can change one. */
const PREVIEW = ['file.stat', 'file.readFile', 'file.watch']

function open(host: Host, page: string, size: Size, grant: Grant & { name: string }): BrowserWindow {
  const window = new BrowserWindow({
    ...size,
    minWidth: 560,
    minHeight: 320,
    backgroundColor: nativeTheme.shouldUseDarkColors ? '#17191e' : '#ffffff',
    webPreferences: { preload: join(import.meta.dirname, '../preload/index.cjs'), sandbox: true },
  })
  host.attach(window, grant)
  window.loadURL(`${devServer ?? 'app://local'}/${page}`)
  return window
}

export function openMainWindow(host: Host): BrowserWindow {
  const grant = { name: 'browser', call: [workspace, finder, monitor, windows, ...PREVIEW], publish: [selected] }
  return open(host, 'index.html', { width: 1040, height: 660 }, grant)
}

let follower: BrowserWindow | undefined

export function openFollower(host: Host): void {
  const grant = { name: 'follower', call: PREVIEW, subscribe: [selected] }
  if (follower && !follower.isDestroyed()) follower.show()
  else follower = open(host, 'follower.html', { width: 640, height: 520 }, grant)
}
