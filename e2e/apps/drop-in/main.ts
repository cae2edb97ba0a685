import { app, BrowserWindow, ipcMain, MessageChannelMain } from 'electron'
import { implement } from 'portbus'
import { captureIpc, createHost, exposeToTests } from 'portbus/main'
import { createWindow, fileOf } from '../../support/in-main.js'
import { journal } from './contracts.js'

const host = process.env.RAW ? undefined : createHost({ logger: console })
const capture = host && !process.env.UNCAPTURED ? captureIpc(host) : undefined
const notes: unknown[] = []
const emitters = { added: (_step: number) => {} }

/** Resolves once `notes` has this many. */
async function noted(count: number) {
  while (notes.length < count) await new Promise((resolve) => setTimeout(resolve, 5))
  return notes.splice(0)
}

const ALL = { call: ['ipc.*', journal], subframes: { call: ['ipc.*'] } }

const kind = host || process.env.DROP_IN ? 'drop-in' : 'raw'

async function open({ preload = kind, grant = ALL as object | false, search = '', isBare = false } = {}) {
  const file = `preload-${preload}.cjs`
  const bare = { preload: fileOf(file), sandbox: false, contextIsolation: false }
  const window = isBare
    ? new BrowserWindow({ show: false, webPreferences: bare })
    : await createWindow({ show: false, preload: file, webPreferences: { nodeIntegrationInSubFrames: true } })
  const attachment = grant ? host?.attach(window, grant) : undefined
  await window.loadFile(fileOf('index.html'), { search })
  const contents = window.webContents
  return { window, contents, attachment, inPreload: inPreloadOf(window) }
}

function inPreloadOf({ webContents }: BrowserWindow) {
  return (run, arg?: unknown) =>
    webContents.executeJavaScriptInIsolatedWorld(999, [{ code: `(${run})(ipc, ${JSON.stringify(arg)})` }])
}

const attach = (window: BrowserWindow) => host?.attach(window, ALL)
const preload = `preload-${kind}.cjs`
const stage = { attach, preload, ipcMain, MessageChannelMain, open, notes, noted, capture, emitters, fileOf }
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
