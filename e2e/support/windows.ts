// For a fixture app whose main gives `openWindow` and an empty `windows` to `exposeToTests`.
import type { App } from './app.js'

/** Opens an attached window, keeps it in main's `windows` under its name, and gives its page. */
export async function open(app: App, grant, options = {}) {
  await app.evaluate(
    async ({ host, openWindow, windows }, [grant, options]) => {
      windows[grant.name] = await openWindow(host, grant, options)
    },
    [grant, options],
  )
  return app.window(grant.name)
}

export function closeAll(app: App) {
  return app.evaluate(async ({ electron }) => {
    const close = (window) => new Promise((closed) => window.webContents.once('destroyed', closed) && window.destroy())
    await Promise.all(electron.BrowserWindow.getAllWindows().map(close))
  })
}
