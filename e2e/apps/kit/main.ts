import { createHost, exposeToTests } from 'portbus/main'
import { fileOf, openWindow } from '../../support/in-main.js'
import { places } from './contracts.js'
import { placeService } from './service.js'

const host = createHost({ logger: console })
void host.register(placeService(places.main))
void host.register({ namespace: 'plain', handle: (method) => `real ${method}` })
const restart = { delayMs: 0 }
const worker = host.spawn(fileOf('worker.js'), { name: 'worker', args: 'worker', serves: [places.worker], restart })
const pool = host.spawn(fileOf('worker.js'), { name: 'pool', args: 'pool', serves: [places.pool], size: 2, lazy: true })

export type Scope = { worker: typeof worker; pool: typeof pool }
if (!process.env.CLOSED) exposeToTests(host, { worker, pool })
await host.start()

const topics = { subscribe: ['**'], publish: ['**'] }
await Promise.all([
  openWindow(
    host,
    { name: 'editor', call: [...Object.values(places), 'plain.*'], ...topics },
    { query: { name: 'editor' } },
  ),
  openWindow(
    host,
    { name: 'helper', serve: [places.window, places.webWorker], ...topics },
    { query: { name: 'helper' } },
  ),
])
