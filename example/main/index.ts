import { join } from 'node:path'
import { app, dialog } from 'electron'
import { implement } from 'portbus'
import { openInspector } from 'portbus/inspector'
import { createHost, exposeToTests } from 'portbus/main'
import { demo, reports, tasks } from '../shared/contracts.js'
import workerEntry from '../worker/index.js?modulePath'
import { accountService } from './account.js'
import { prepareTour } from './tour.js'
import { openWindows } from './windows.js'

app.setName('Portbus example')
const runTour = process.argv.includes('--tour') ? prepareTour() : undefined

const host = createHost({ assets: { scheme: 'app', root: join(import.meta.dirname, '../renderer') } })

// To run these services in main instead, pass them to host.register. Nothing else would change.
const worker = host.spawn(workerEntry, {
  name: 'worker',
  serves: [tasks, reports],
  // By default a worker is given up after five crashes in a minute. This one is there to be killed.
  restart: { max: Infinity, maxDelayMs: 1000 },
})

host.register(accountService(host))
host.register(
  implement(demo, {
    killWorker() {
      for (const pid of worker.pids) process.kill(pid, 'SIGKILL')
    },
    async openInspector() {
      await openInspector(host, { contexts: true })
    },
  }),
)

// Lets portbus/playwright in. In a packaged app it does nothing.
exposeToTests(host)

async function start(): Promise<void> {
  await app.whenReady()
  await host.start()
  const windows = openWindows(host)
  await runTour?.(host, windows)
}

start().catch(async (error) => {
  console.error(error)
  if (!runTour) dialog.showErrorBox('The example could not start', error.message)
  await host.stop()
  app.exit(1)
})
