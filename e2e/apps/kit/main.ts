import { createHost, exposeToTests } from 'portbus/main'
import { fileOf, openWindow } from '../../support/in-main.js'
import { places } from './contracts.js'
import { placeService } from './service.js'

const host = createHost({ logger: console })
void host.register(placeService(places.main))
void host.register({ namespace: 'plain', handle: (method) => `real ${method}` })
const restart = { delayMs: 0, max: 100 }
const worker = host.spawn(fileOf('worker.js'), { name: 'worker', args: 'worker', serves: [places.worker], restart })
const pool = host.spawn(fileOf('worker.js'), {
  name: 'pool',
  args: 'pool',
  serves: [places.pool],
  size: 2,
  lazy: true,
  restart,
})

export type Scope = { worker: typeof worker; pool: typeof pool }
if (!process.env.CLOSED) exposeToTests(host, { worker, pool })

const topics = { subscribe: ['**'], publish: ['**'] }
if (!process.env.BARE)
  await Promise.all([
    host.start(),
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
