// Runs from the example's asar, unbundled, with what the example itself doesn't use: a preload inside the archive, a
// pool, and the native services that have dependencies or files of their own.
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { app, BrowserWindow } from 'electron'
import { createHost, fileService, storageService } from 'portbus/main'

const host = createHost()
host.register(fileService({ roots: [process.env.FOLDER] }))
host.register(storageService())
host.spawn(join(import.meta.dirname, 'worker.js'), { serves: ['pool'], size: 2 })

app.whenReady().then(async () => {
  await host.start()
  const preload = createRequire(import.meta.url).resolve('portbus/preload-script')
  const window = new BrowserWindow({ webPreferences: { preload, sandbox: true } })
  host.attach(window, { call: ['file.*', 'storage.*', 'pool.*'] })
  await window.loadFile(join(import.meta.dirname, 'index.html'))
})
