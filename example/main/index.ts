import { join } from 'node:path'
import { app, dialog } from 'electron'
import { implement } from 'portbus'
import { createHost, dialogService, exposeToTests, fileService, storageService } from 'portbus/main'
import { finder, POOL_SIZE, windows } from '../shared/contracts.js'
import workerEntry from '../worker/index.js?modulePath'
import { commandLine } from './command-line.js'
import { setMenu } from './menu.js'
import { monitorService } from './monitor.js'
import { runTour } from './tour.js'
import { openFollower, openMainWindow } from './windows.js'
import { workspaceService } from './workspace.js'

app.setName('Portbus example')

const host = createHost({ assets: { scheme: 'app', root: join(import.meta.dirname, '../renderer') } })

// To run the finder in main instead, write host.register(finderService). Its callers wouldn't change.
const pool = host.spawn(workerEntry, {
  name: 'finder',
  serves: [finder],
  grant: { serve: [finder], call: ['workspace.folder'] },
  size: POOL_SIZE,
  concurrency: 1,
})

// Windows can read the open folder and nothing else.
let roots: string[] = []
host.register(fileService({ roots: () => roots }))
host.register(storageService(commandLine.tour ? { path: ':memory:' } : {}))
host.register(dialogService())
host.register(
  workspaceService(commandLine.folder, (path) => {
    roots = [path]
  }),
)
host.register(monitorService(pool))
host.register(implement(windows, { openFollower: () => openFollower(host) }))

// Lets portbus/playwright in. In a packaged app it does nothing.
exposeToTests(host, { pool })

async function start(): Promise<void> {
  await app.whenReady()
  await host.start()
  setMenu(host)
  const window = openMainWindow(host)
  window.on('closed', () => app.quit())
  if (commandLine.tour) await runTour(host, window)
}

start().then(
  () => commandLine.tour && app.quit(),
  async (error) => {
    console.error(error)
    if (!commandLine.tour) dialog.showErrorBox('The example could not start', error.message)
    await host.stop()
    app.exit(1)
  },
)
