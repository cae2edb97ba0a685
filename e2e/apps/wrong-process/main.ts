import { once } from 'node:events'
import { app, utilityProcess } from 'electron'
import { createHost, exposeToTests } from 'portbus/main'
import { createWindow, fileOf } from '../../support/in-main.js'
import { outcomesOf } from './attempts.js'

async function inPage() {
  const window = await createWindow({ show: false, preload: 'preload-wrong.cjs' })
  const inPreload = once(window.webContents, 'preload-error')
  await window.loadFile(fileOf('index.html'))
  return { page: await window.webContents.executeJavaScript('outcomes'), preload: (await inPreload)[2].message }
}

const scope = {
  inPage,
  inWorker: async () => (await once(utilityProcess.fork(fileOf('worker.js')), 'message'))[0],
  inMain: () =>
    outcomesOf({
      preload: () => import('portbus/preload'),
      renderer: async () => (await import('portbus/renderer')).connect(),
      utility: async () => (await import('portbus/utility')).serve(),
    }),
}
export type Scope = typeof scope
exposeToTests(createHost({ logger: console }), scope)
await app.whenReady()
