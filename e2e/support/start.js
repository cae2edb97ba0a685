// The entry point of every fixture app, beside its main.js.
import { app } from 'electron'

/** Electron would show a dialog that nobody closes, or only warn. */
function die(error) {
  console.error(error)
  app.exit(70)
}

for (const type of ['uncaughtException', 'unhandledRejection']) {
  // Electron has a listener of its own. One that the app adds takes over.
  const known = process.listenerCount(type) + 1
  process.on(type, (error) => process.listenerCount(type) <= known && die(error))
}

// A test may close the last window and then open another.
app.on('window-all-closed', () => {})

// Electron isn't ready until this module has loaded. Letting go when main asks for that lets main await it at the top.
await new Promise((letGo) => {
  const whenReady = app.whenReady.bind(app)
  app.whenReady = () => {
    letGo()
    return whenReady()
  }
  import('./main.js').then(letGo, die)
})
