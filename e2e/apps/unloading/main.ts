import { app } from 'electron'
import { createHost, exposeToTests } from 'portbus/main'
import { fileOf, openWindow } from '../../support/in-main.js'
import { draftsAt, SITES } from './contracts.js'

const host = createHost()
const folder = app.getPath('userData')
const OPTIONS = { worker: {}, lazy: { lazy: true }, pool: { size: 2 } }
for (const site of SITES)
  host.spawn(fileOf('worker.js'), { name: site, serves: [draftsAt(site)], args: { site, folder }, ...OPTIONS[site] })

/** Opens a window, runs `script` in its page, and closes it as a user would. */
async function openAndClose(name: string, script: string) {
  const { window } = await openWindow(host, { name, call: ['*'] })
  await window.webContents.executeJavaScript(script)
  const closed = new Promise<void>((resolve) => window.once('closed', resolve))
  window.close()
  return closed
}

app.on('window-all-closed', () => {})
const scope = { openAndClose, openWindow }
export type Scope = typeof scope
exposeToTests(host, scope)
await host.start()
