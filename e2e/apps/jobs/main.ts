import { openInspector } from 'portbus/inspector'
import { createHost, exposeToTests } from 'portbus/main'
import { fileOf, openWindow } from '../../support/in-main.js'
import { chatAt, exportsAt } from './contracts.js'
import { chatService, exportsService, gatesService } from './services.js'

const host = createHost({ logger: console, limits: { cancelGraceMs: 300 } })
void host.register([gatesService, chatService('main'), exportsService('main')])
for (const [name, size] of [['worker'], ['pool', 2]] as const) {
  const restart = { max: 100, delayMs: 0, maxDelayMs: 0 }
  host.spawn(fileOf('worker.js'), {
    name,
    args: name,
    serves: [chatAt(name), exportsAt(name)],
    size,
    lazy: true,
    restart,
  })
}

exposeToTests(host, { openWindow, openInspector, chatAt, windows: {} })
await host.start()
