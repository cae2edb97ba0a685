import { openInspector } from 'portbus/inspector'
import { createHost, exposeToTests } from 'portbus/main'
import { fileOf, openWindow } from '../../support/in-main.js'
import { bank, look } from './contracts.js'
import { notesService } from './services.js'

const host = createHost({ logger: console })
void host.register(notesService)
host.spawn(fileOf('worker.js'), { name: 'look', args: 'look', serves: [look], lazy: true })
host.spawn(fileOf('worker.js'), {
  name: 'bank',
  serves: [bank],
  lazy: true,
  restart: { max: 100, delayMs: 0, maxDelayMs: 0 },
})

exposeToTests(host, { openWindow, openInspector, windows: {} })
await host.start()
