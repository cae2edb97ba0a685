import { mkdirSync, realpathSync } from 'node:fs'
import { join } from 'node:path'
import { app, BrowserWindow, ipcMain } from 'electron'
import {
  createHost,
  exposeToTests,
  fromIpcHandlers,
  type IpcHandler,
  nativeServices,
  storageService,
} from 'portbus/main'
import * as contracts from 'portbus/services'
import { fileOf, openWindow, type WindowOptions } from '../../support/in-main.js'

mkdirSync(join(app.getPath('userData'), 'root'), { recursive: true })
const root = realpathSync(join(app.getPath('userData'), 'root'))

const handlers: Record<string, IpcHandler> = {
  echo: (_event, ...args) => args,
  'window:describe': async (event, suffix) => ({
    id: `${BrowserWindow.fromWebContents(event.sender)?.id}${suffix}`,
    url: event.senderFrame?.url,
    frameId: event.frameId,
    processId: event.processId,
  }),
  fail() {
    throw Object.assign(new Error('No such user'), { code: 'ENOUSER' })
  },
}
for (const [channel, handler] of Object.entries(handlers)) ipcMain.handle(channel, handler)

const host = createHost({ limits: JSON.parse(process.env.LIMITS ?? '{}') })
const services = process.env.DEFAULTS
  ? nativeServices()
  : nativeServices({ file: { roots: [root], remember: ['editor'] } })
const registered = new Map(
  services.map((service) => ['contract' in service && service.contract, host.register(service)] as const),
)
void host.register(fromIpcHandlers('legacy', handlers))
host.spawn(fileOf('worker.js'), { name: 'worker', serves: ['relay'], lazy: true })

async function open(name: string, call = [...Object.values(contracts), 'legacy.*'], options: WindowOptions = {}) {
  await openWindow(host, { name, call }, options)
}

async function useStorage(path: string) {
  const unregister = await registered.get(contracts.storage)
  await unregister?.()
  await registered.set(contracts.storage, host.register(storageService({ path }))).get(contracts.storage)
}

const scope = { root, open, useStorage }
export type Scope = typeof scope
exposeToTests(host, scope)
await host.start()
await open('editor')
