import { app } from 'electron'
import { createHost, exposeToTests, systemService } from 'portbus/main'
import { createWindow } from '../../support/in-main.js'

const host = createHost({
  logger: console,
  assets: {
    scheme: 'app',
    root: process.env.ROOT as string,
    origins: process.env.LISTED ? [process.env.LISTED] : [],
    headers: { 'Content-Security-Policy': "default-src 'self'" },
    otherSchemes: [{ scheme: 'other', privileges: { standard: true, secure: true, supportFetchAPI: true } }],
  },
})
void host.register(systemService())

async function open(name: string, url: string, partition?: string, origins?: string[]) {
  const window = await createWindow({ webPreferences: { partition } })
  host.attach(window, { name, call: ['system.*'], origins })
  await window.loadURL(url)
}

const scope = { open, createHost }
export type Scope = typeof scope
exposeToTests(host, scope)
await app.whenReady()
await host.start()
