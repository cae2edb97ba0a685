import { app } from 'electron'
import { createHost, exposeToTests, fileService, systemService } from 'portbus/main'
import { createWindow } from '../../support/in-main.js'

const host = createHost({ logger: console, devServer: process.env.DEV_SERVER })
void host.register(systemService())
void host.register(fileService({ roots: [] }))

const windows = {}
const attach = (name: string, grant = {}) =>
  void host.attach(windows[name], { name, call: ['system.*', 'file.*'], ...grant })

async function load(name: string, url: string, grant?: object | false) {
  windows[name] = await createWindow()
  if (grant !== false) attach(name, grant)
  await windows[name].loadURL(url)
}

const scope = { load, attach, windows, folder: import.meta.dirname }
export type Scope = typeof scope
exposeToTests(host, scope)
await app.whenReady()
await host.start()
