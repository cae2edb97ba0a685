import { app, BrowserWindow, nativeTheme, screen } from 'electron'
import { type Host, preloadPath } from 'portbus/main'
import { account, demo, type Role, reports, tasks } from '../shared/contracts.js'
import { userWith } from './account.js'

const devServer = app.isPackaged ? undefined : process.env.ELECTRON_RENDERER_URL

function open(host: Host, name: string, role: Role, place: { x: number; y: number; width: number }): BrowserWindow {
  const window = new BrowserWindow({
    ...place,
    height: 580,
    minWidth: 320,
    minHeight: 360,
    autoHideMenuBar: true,
    backgroundColor: nativeTheme.shouldUseDarkColors ? '#15171c' : '#f4f5f8',
    webPreferences: { preload: preloadPath(), sandbox: true },
  })
  // The grant says what a window may call, and the context says who is using it.
  host.attach(window, { name, call: [account, tasks, reports, demo], context: userWith(role) })
  window.loadURL(devServer ?? 'app://local/')
  return window
}

export function openWindows(host: Host): [left: BrowserWindow, right: BrowserWindow] {
  const { x, y } = screen.getPrimaryDisplay().workArea
  return [
    open(host, 'left', 'Designer', { x: x + 30, y: y + 40, width: 420 }),
    open(host, 'right', 'Manager', { x: x + 470, y: y + 40, width: 780 }),
  ]
}
