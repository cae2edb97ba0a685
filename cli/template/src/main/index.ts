import { join } from 'node:path'
import { app, BrowserWindow } from 'electron'
import { createHost, exposeToTests } from 'portbus/main'
import { notes, primes } from '../shared/contracts.js'
import workerPath from '../worker/index.js?modulePath'
import { notesService } from './notes.js'

const host = createHost()
host.register(notesService)
host.spawn(workerPath, { name: 'primes-worker', serves: [primes] })
// Does nothing unless portbus/playwright launched the app, and never in a packaged one.
exposeToTests(host)

async function start(): Promise<void> {
  await app.whenReady()
  await host.start()

  const window = new BrowserWindow({
    width: 860,
    height: 600,
    autoHideMenuBar: true,
    webPreferences: { preload: join(import.meta.dirname, '../preload/index.cjs'), sandbox: true },
  })
  // A window may use only what it is granted here.
  host.attach(window, { name: 'home', call: [notes, primes] })

  const devServer = app.isPackaged ? undefined : process.env.ELECTRON_RENDERER_URL
  // Not awaited: a reload in the middle of the load would reject, and end the app. Electron logs a real failure.
  if (devServer) window.loadURL(devServer)
  else window.loadFile(join(import.meta.dirname, '../renderer/index.html'))
}

start().catch((error) => {
  console.error(error)
  app.exit(1)
})
