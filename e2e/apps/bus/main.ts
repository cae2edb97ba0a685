import { createHost, exposeToTests } from 'portbus/main'
import { createWindow, fileOf, openWindow } from '../../support/in-main.js'
import { editor, feed, feedService } from './services.js'

const host = createHost({ limits: { maxBacklog: 1000 } })
await host.start()

/** Each starts the feed somewhere, and gives what stops it. */
const feedIn = {
  main: () => host.register(feedService),
  'a worker'() {
    const worker = host.spawn(fileOf('worker.js'), { serves: [feed] })
    return () => worker.stop()
  },
}

exposeToTests(host, { editor, feedIn, createWindow, fileOf, openWindow, windows: {}, running: {} })
