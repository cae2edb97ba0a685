// Plays the scene that SCENE names, and notes what happens in the journal.
import { EventEmitter, once } from 'node:events'
import { cpSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { app, BrowserWindow, utilityProcess } from 'electron'
import { contract, implement } from 'portbus'
import { journalIn } from '../workers/journal.js'

const { note } = journalIn(app.getPath('userData'))
const require = createRequire(import.meta.url)
// macOS would otherwise log under the user's own Library.
const logIn = (name: string) => () => join(app.getPath('userData'), name)

async function startHost(options = {}) {
  const { createHost } = await import('portbus/main')
  const host = createHost(options)
  const service = implement(contract('saver', {}), ({ onStop }) => {
    onStop(() => new Promise((done) => setTimeout(done, 20)).then(() => note('onStop')))
    return {}
  })
  void host.register(service)
  await host.start()
  return host
}

function noteQuitEvents() {
  for (const name of ['before-quit', 'will-quit', 'quit']) app.on(name, () => note(name))
}

/** As a bundler leaves it: the same code, and nothing shared with the copy in node_modules. */
function loadElectronLog(isCopy: boolean) {
  const copy = join(app.getPath('userData'), 'electron-log')
  cpSync(dirname(require.resolve('electron-log/package.json')), copy, { recursive: true })
  const log = require(isCopy ? join(copy, 'main.js') : 'electron-log/main.js')
  log.transports.file.resolvePathFn = logIn('chosen.log')
  return log
}

async function logFromBoth(log, host) {
  await app.whenReady()
  const window = new BrowserWindow({ show: false })
  await window.loadURL('data:text/html,')
  window.webContents.send = (_channel, message) => note(`the page got ${JSON.stringify(message.data)}`)
  host.log.info('from the bus')
  window.destroy()
  log.info('from the app')
  app.quit()
}

function askToEndSession(window: BrowserWindow): boolean {
  const event = {
    reasons: ['shutdown'],
    defaultPrevented: false,
    preventDefault: () => (event.defaultPrevented = true),
  }
  window.emit('query-session-end', event)
  return event.defaultPrevented
}

const scenes = {
  async 'quit before ready'() {
    const { createHost } = await import('portbus/main')
    createHost()
    noteQuitEvents()
    app.quit()
  },
  async 'quit before ready, started'() {
    await startHost()
    noteQuitEvents()
    process.exitCode = 3
    app.quit()
  },
  async 'quit at ready'() {
    const { createHost } = await import('portbus/main')
    createHost()
    noteQuitEvents()
    app.once('ready', () => app.quit())
  },
  async 'closed pipes'() {
    const hosts = [await startHost(), await startHost({ logger: console })]
    const failing = () => Promise.reject(new Error('The log server is down'))
    hosts.push(await startHost({ logger: { error: failing, warn: failing, info: failing, debug: failing } }))
    await app.whenReady()
    for (let round = 0; round < 5; round++) {
      for (const { log } of hosts) for (const level of ['info', 'error']) log[level]('a line')
      await new Promise(setImmediate)
    }
    note('alive')
    app.exit()
  },
  'a copy of electron-log first': async () => logFromBoth(loadElectronLog(true), await startHost()),
  'the same electron-log first': async () => logFromBoth(loadElectronLog(false), await startHost()),
  async 'a copy of electron-log last'() {
    const host = await startHost()
    host.log.info('before')
    await logFromBoth(loadElectronLog(true), host)
  },
  async 'the same electron-log last'() {
    const host = await startHost()
    host.log.info('before')
    await logFromBoth(loadElectronLog(false), host)
  },
  async shutdown() {
    await startHost()
    await app.whenReady()
    const [plain, unsaved] = [new BrowserWindow({ show: false }), new BrowserWindow({ show: false })]
    let isSaved = false
    unsaved.on('query-session-end', (event) => isSaved || event.preventDefault())
    plain.on('session-end', () => note('session-end'))
    await new Promise(setImmediate)
    note(`refused by ${[plain, unsaved].map(askToEndSession)}`)
    await new Promise((done) => setTimeout(done, 100))
    isSaved = true
    note('saved')
    for (const window of [plain, unsaved]) askToEndSession(window)
  },
  async 'forced shutdown'() {
    await app.whenReady()
    const window = new BrowserWindow({ show: false })
    await startHost()
    window.on('session-end', () => note('session-end'))
    window.emit('session-end', { reasons: ['critical'] })
  },
  async 'no process'() {
    const host = await startHost()
    await app.whenReady()
    const forks = new EventEmitter()
    utilityProcess.fork = () => {
      forks.emit('fork')
      return Object.assign(new EventEmitter(), { postMessage() {}, stdout: null, stderr: null })
    }
    await host.spawn('worker.js', { restart: false }).ready.catch((error) => note(`${error.code}: ${error.message}`))
    host.spawn('worker.js', { name: 'during-quit' })
    await once(forks, 'fork')
    app.quit()
  },
}

await scenes[process.env.SCENE as string]()
