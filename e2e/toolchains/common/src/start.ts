import { app, BrowserWindow, ipcMain } from 'electron'
import { implement } from 'portbus'
import { captureIpc, createHost, preloadPath } from 'portbus/main'
import { edition, reports } from './contracts.js'

interface Built {
  worker: string
  preload: string
  /** A URL, or a file's path. */
  page: string
}

/** Opens a window with the ready preload and one with the app's own, and prints what each reports. */
export async function start({ worker, preload, page }: Built) {
  const host = createHost({ logger: console })
  captureIpc(host)
  ipcMain.handle('ping', () => 'pong')
  host.spawn(worker, { name: 'edition', serves: [edition] })
  const print = (report: object) => console.log(`REPORT ${JSON.stringify({ ...report, isPackaged: app.isPackaged })}`)
  void host.register(implement(reports, { add: (report, { peer }) => print({ ...report, window: peer.name }) }))
  await app.whenReady()
  await host.start()
  for (const [name, path] of Object.entries({ ready: preloadPath(), own: preload })) {
    const window = new BrowserWindow({ show: false, webPreferences: { preload: path, sandbox: true } })
    host.attach(window, { name, call: [edition, reports, 'ipc.ping'] })
    await (/^(https?|file):/.test(page) ? window.loadURL(page) : window.loadFile(page))
  }
  console.log('OPENED')
}
