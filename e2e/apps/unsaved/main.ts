import { pathToFileURL } from 'node:url'
import { app, type BrowserWindow, dialog } from 'electron'
import { createHost, exposeToTests } from 'portbus/main'
import { openWindow } from '../../support/in-main.js'
import { journalIn } from '../workers/journal.js'

// The spec builds this from the text of docs/guides/recipes.md.
const { guardClose, editor } = await import(pathToFileURL(process.env.RECIPE as string).href)

const journal = journalIn(app.getPath('userData'))
const host = createHost()
const windows: Record<string, BrowserWindow> = {}
const questions: { window: string; answer(button: string): void }[] = []

dialog.showMessageBox = ((window: BrowserWindow, { buttons }: { buttons: string[] }) =>
  new Promise((resolve) => {
    const name = Object.keys(windows).find((each) => windows[each] === window) as string
    questions.push({ window: name, answer: (button) => resolve({ response: buttons.indexOf(button) }) })
  })) as never
dialog.showErrorBox = (title, text) => journal.note(`${title}: ${text}`)

async function open(name: string, state: 'clean' | 'dirty' | 'failing') {
  const { window } = await openWindow(host, { name, serve: [editor], call: ['disk.*'] }, { query: { state } })
  windows[name] = window
  guardClose(host, window)
  await host.use(editor, { peer: name }).isDirty()
}

void host.register({ namespace: 'disk', handle: (_method, _params, call) => journal.note(`saved ${call.peer.name}`) })
// As on macOS, so that only a quit ends the app.
app.on('window-all-closed', () => {})
await host.start()

const scope = { open, windows, questions }
export type Scope = typeof scope
exposeToTests(host, scope)
