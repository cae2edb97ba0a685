import { Menu } from 'electron'
import { openInspector } from 'portbus/inspector'
import type { Host } from 'portbus/main'
import { workspace } from '../shared/contracts.js'
import { openFollower } from './windows.js'

export function setMenu(host: Host): void {
  const menu = Menu.buildFromTemplate([
    ...(process.platform === 'darwin' ? [{ role: 'appMenu' } as const] : []),
    {
      label: '&File',
      submenu: [
        { id: 'open', label: 'Open Folder…', accelerator: 'CmdOrCtrl+O', click: () => host.use(workspace).choose() },
        { type: 'separator' },
        { role: 'close' },
      ],
    },
    { role: 'editMenu' },
    {
      label: '&View',
      submenu: [
        { id: 'follower', label: 'Follow in a Window', accelerator: 'CmdOrCtrl+N', click: () => openFollower(host) },
        {
          id: 'inspector',
          label: 'Portbus Inspector',
          accelerator: 'CmdOrCtrl+Shift+P',
          click: () => openInspector(host),
        },
        { type: 'separator' },
        { role: 'reload' },
        { role: 'toggleDevTools' },
      ],
    },
  ])
  Menu.setApplicationMenu(menu)
}
