import { setTimeout } from 'node:timers/promises'
import { implement } from 'portbus'
import { openInspector } from 'portbus/inspector'
import { createHost, exposeToTests } from 'portbus/main'
import { fileOf, openWindow } from '../../support/in-main.js'
import { account, notes, search, spelling, storage } from './contracts.js'

const TITLES = ['Buy milk', 'Oat milk pancakes', 'Trip to the coast']
/** Stands for a disk, so that a waterfall has bars to show. */
const READ_MS = 4

const host = createHost({ logger: console, trace: process.env.TRACE === 'on' })
const network = { isOnline: true }

void host.register(implement(storage, { read: ({ id }) => setTimeout(READ_MS * id, TITLES[id - 1] ?? '') }))
void host.register(
  implement(
    notes,
    (service) => ({
      async get({ id }, call) {
        return id > TITLES.length
          ? call.fail('NOT_FOUND', { id })
          : { id, title: await service.use(storage).read({ id }) }
      },
      save: (note) => service.emit.saved(note),
      delete() {},
    }),
    { needs: [storage] },
  ),
)
void host.register(
  implement(account, (service) => {
    service.health(() => (network.isOnline ? { status: 'healthy' } : { status: 'degraded', message: 'Offline' }))
    return { signIn: () => ({ token: 'token-of-hunter2' }) }
  }),
)
const restart = { delayMs: 0 }
host.spawn(fileOf('worker.js'), { name: 'indexer', args: 'search', serves: [search], size: 1, concurrency: 1, restart })
host.spawn(fileOf('worker.js'), { name: 'speller', args: 'spelling', serves: [spelling], restart })

const scope = { openInspector, network }
export type Scope = typeof scope
exposeToTests(host, scope)
await host.start()
await Promise.all([
  openWindow(host, { name: 'editor', call: [notes, account, search, spelling], publish: ['doc.*'] }),
  openWindow(host, { name: 'preview', call: ['notes.get', 'notes.saved'], subscribe: ['doc.*'] }),
])
