const { join } = require('node:path')
const { app, BrowserWindow } = require('electron')

/** The app itself. Each entry file loads Portbus in its own way and hands it over. */
module.exports = function startApp({ contract, implement, method, createHost, z, preload, loadedFrom }) {
  app.setPath('userData', join(__dirname, 'user-data'))

  const greeter = contract('greeter', {
    greet: method({ input: z.object({ name: z.string() }), output: z.string() }),
    loadedFrom: method({ output: z.string() }),
  })
  const host = createHost()
  host.register(implement(greeter, () => ({ greet: ({ name }) => `Hello, ${name}`, loadedFrom: () => loadedFrom })))

  app
    .whenReady()
    .then(async () => {
      await host.start()
      const window = new BrowserWindow({ webPreferences: { preload, sandbox: true, contextIsolation: true } })
      host.attach(window, { call: [greeter] })
      await window.loadFile(join(__dirname, 'index.html'))
    })
    .catch((error) => {
      console.error(error)
      app.exit(1)
    })
}
