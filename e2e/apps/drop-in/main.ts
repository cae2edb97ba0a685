import { app, type BrowserWindow, ipcMain, MessageChannelMain } from 'electron'
import { implement } from 'portbus'
import { captureIpc, createHost, exposeToTests } from 'portbus/main'
import { createWindow, fileOf } from '../../support/in-main.js'
import { journal } from './contracts.js'

const host = process.env.RAW ? undefined : createHost({ logger: console })
const capture = host && captureIpc(host)
const notes: unknown[] = []
const emitters = { added: (_step: number) => {} }

/** Resolves once `notes` has this many. */
async function noted(count: number) {
  while (notes.length < count) await new Promise((resolve) => setTimeout(resolve, 5))
  return notes.splice(0)
}

const ALL = { call: ['ipc.*', journal], subframes: { call: ['ipc.*'] } }

async function open({ preload = host ? 'drop-in' : 'raw', grant = ALL as object | false, search = '' } = {}) {
  const webPreferences = { nodeIntegrationInSubFrames: true }
  const window = await createWindow({ show: false, preload: `preload-${preload}.cjs`, webPreferences })
  const attachment = grant ? host?.attach(window, grant) : undefined
  await window.loadFile(fileOf('index.html'), { search })
  const contents = window.webContents
  return { window, contents, attachment, inPreload: inPreloadOf(window) }
}

function inPreloadOf({ webContents }: BrowserWindow) {
  return (run, arg?: unknown) =>
    webContents.executeJavaScriptInIsolatedWorld(999, [{ code: `(${run})(ipc, ${JSON.stringify(arg)})` }])
}

const stage = { ipcMain, MessageChannelMain, open, notes, noted, capture, emitters, fileOf }
export type Scope = typeof stage
Object.assign(globalThis, { stage })
if (host) {
  const service = implement(journal, ({ emit }) => {
    emitters.added = emit.added
    return { add: (step) => void notes.push(step) }
  })
  void host.register(service)
  exposeToTests(host, stage)
}
await app.whenReady()
await host?.start()
